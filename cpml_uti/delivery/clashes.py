"""Making sure that no output takes the place of another input's output, or of an input."""

import os

from cpml_uti.delivery.destinations import Destinations
from cpml_uti.delivery.inputs import Input, Inputs
from cpml_uti.delivery.paths import as_stored, is_within
from cpml_uti.model.findings import Finding, SetupError, error


class Clashes:
    """Checks each input's output. It keeps paths only where a clash is possible."""

    def __init__(self, to: Destinations, inputs: Inputs) -> None:
        self._to = to
        self._writers: dict[str, str] | None = None
        if (to.out or to.reply) and len(inputs.groups) > 1:
            self._writers = {}
        places = [os.path.realpath(place) for place in inputs.places()]
        for setting in ("reply", "done", "failed"):
            if to.real.get(setting) in places:
                again = "copy them to another folder first"
                if setting == "failed":
                    again = "name only those files, or move them to another folder first"
                raise SetupError(
                    "names a folder of inputs. Give it one of its own. To stamp files from there "
                    f"again, {again}.",
                    setting=setting,
                )
        folders = [to.real[setting] for setting in ("out", "reply") if setting in to.real]
        self._originals: set[str] = set()
        if any(is_within(place, folder) for place in places for folder in folders):
            self._originals = {os.path.realpath(item.name) for item in inputs if item.data is None}
        self.may_replace_inputs = bool(self._originals)
        if to.done and to.real.get("out") in places:
            raise SetupError(
                "names a folder of inputs, so moving the inputs would take the outputs.",
                setting="out",
            )

    def check(self, item: Input) -> Finding | None:
        if self._writers is not None:
            identity = os.path.abspath(item.name) if item.data is None else item.relative
            first = self._writers.setdefault(as_stored(item.relative), identity)
            if first != identity:
                message = (
                    f"{item.relative} is already the output of {first}. Rename one, or give "
                    "the folder above both."
                )
                return error("unwritable", message)
        if self._originals:
            for folder in filter(None, (self._to.out, self._to.reply)):
                target = os.path.realpath(folder + item.relative)
                is_own = folder == self._to.out and target == os.path.realpath(item.name)
                if target in self._originals and not is_own:
                    message = f"{target} is an input, and would be lost. Write to another folder."
                    return error("unwritable", message)
        return None
