import hashlib
import pickle
from dataclasses import replace

from cpml_uti.inputs.mappings import tables_for
from cpml_uti.options.settings import Settings
from tests.helpers.support import FIXTURES


def test_a_run_records_the_mapping_file_that_is_in_use(tmp_path):
    path, content = tmp_path / "own.toml", (FIXTURES / "variable-volume.toml").read_bytes()
    path.write_bytes(content)
    settings = Settings(mappings=path)
    in_use = tables_for(settings).by_type.keys()
    path.write_text("no longer TOML")
    for copy in (replace(settings, prefix="buyer"), pickle.loads(pickle.dumps(settings))):
        assert copy.provenance["files"] == {str(path): hashlib.sha256(content).hexdigest()}
        assert tables_for(copy).by_type.keys() == in_use
    assert Settings(mappings=path).provenance["files"] != settings.provenance["files"]
