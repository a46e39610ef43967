"""A person's answers to refusals. Each holds for one input of a run, and for no other."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

from starlette.requests import Request

from cpml_uti.ledger.claims import Claim, Decision
from cpml_uti.ledger.writing import Run
from cpml_uti.model.findings import quoted
from cpml_uti.operations.issue.issuer import Issuer
from cpml_uti.options.settings import Settings
from cpml_uti.server.access import Role, require
from cpml_uti.server.answers import Problem

_FOR_THE_LEDGER: dict[str, tuple[dict[str, Any], Role]] = {
    "if_unsure=new": ({"if_unsure": "new"}, Role.ISSUE),
    "if_unsure=same": ({"if_unsure": "same"}, Role.ISSUE),
    "if_changed=new": ({"if_changed": "new"}, Role.MEND),
    "if_changed=same": ({"if_changed": "same"}, Role.MEND),
    "settle=": ({"settle": True}, Role.MEND),
}
_LONGEST_START = 100


class Choice(NamedTuple):
    settings: Mapping[str, Any] = {}
    is_uti_alone: bool = False
    """The document is not written back."""


Choices = Mapping[str, Choice]
"""By a document's SHA-256, or a row's number."""


def choices_of(request: Request, texts: Iterable[str]) -> Choices:
    """Each text is INPUT:NAME=VALUE. Raises Problem for a wrong one, or one above the role."""
    choices: dict[str, Choice] = {}
    for text in texts:
        key, _, chosen = text.partition(":")
        name, _, value = chosen.partition("=")
        settings, is_uti_alone = choices.get(key, Choice())
        if chosen in _FOR_THE_LEDGER:
            added, role = _FOR_THE_LEDGER[chosen]
            require(request, role, "This choice overrules the ledger, so it")
            settings = {**settings, **added}
        elif name == "slot_id_from" and 0 < len(value) <= _LONGEST_START:
            settings = {**settings, name: f"{re.escape(value)}(.+)"}
        elif chosen == "reply=":
            is_uti_alone = True
        else:
            raise Problem(422, f"There is no such choice as {quoted(chosen)}. Reload the page.")
        choices[key] = Choice(settings, is_uti_alone)
    return choices


class ChoosingIssuer(Issuer):
    """One run in the usual order, with each input decided under its own choice."""

    def __init__(self, settings: Settings, choices: Choices) -> None:
        super().__init__(settings)
        self._choices = choices

    def issue(
        self, inputs: Sequence[Sequence[Claim]], may_wait: bool = False, runs: Sequence[Run] = ()
    ) -> list[Decision]:
        usual, decisions = self.settings, []
        for chosen, alike in groupby(inputs, self._chosen_for):
            self.settings = replace(usual, **chosen)
            self.run = self.run._replace(details=Run.of(self.settings).details)
            decisions += super().issue(list(alike), may_wait)
        self.settings = usual
        return decisions

    def _chosen_for(self, claims: Sequence[Claim]) -> Mapping[str, Any]:
        key = claims and (claims[0].facts.sha256 or claims[0].record)
        return self._choices.get(key or "", Choice()).settings
