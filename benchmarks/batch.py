"""20,000 documents: the product beside the floor and the plain script."""

import sys
import tempfile
from operator import truediv
from pathlib import Path
from statistics import median, quantiles

from benchmarks import corpus
from benchmarks.measuring import HERE, cost_of, report, stamping

COUNT = 20_000
ROUNDS = 9


def run():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        corpus.write(folder, COUNT)
        floors, products = [], []
        for turn in range(ROUNDS):
            floor = cost_of(sys.executable, HERE / "floor.py", folder / "in", folder / f"f{turn}")
            floors.append(floor.seconds)
            products.append(stamping(folder, f"p{turn}").seconds)
        floor, product = median(floors), median(products)
        print(f"floor {floor / COUNT * 1e6:.0f} µs a document, product {product / COUNT * 1e6:.0f}")
        low, middle, high = quantiles(map(truediv, products, floors), method="inclusive")
        print(f"the middle half of {ROUNDS} ratios is {low:.2f} to {high:.2f}")
        report("product / floor", middle, at_most=1.5)
        places = (folder / "in", folder / "plain", folder / "plain.db")
        plain = cost_of(sys.executable, HERE / "plain_script.py", *places).seconds
        print(f"plain script {plain / COUNT * 1e6:.0f} µs a document")
        report("plain script / product", plain / product, at_least=10)
