"""The floor: one process that only reads, parses, validates and writes by rename."""

import os
import sys

from lxml import etree

if __name__ == "__main__":
    source, out = sys.argv[1:]
    schema = etree.XMLSchema(file=os.path.join(os.path.dirname(__file__), "../schemas/cpml.xsd"))
    os.makedirs(out)
    for name in sorted(os.listdir(source)):
        with open(f"{source}/{name}", "rb") as stream:
            data = stream.read()
        schema.assertValid(etree.fromstring(data))
        with open(f"{out}/{name}.tmp", "wb") as stream:
            stream.write(data)
        os.replace(f"{out}/{name}.tmp", f"{out}/{name}")
