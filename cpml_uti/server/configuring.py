"""The routes that show and change the party lists and the layouts."""

import json
from typing import Any

from pydantic import BaseModel, ConfigDict, Field
from starlette.responses import Response

from cpml_uti.ledger.queries.arguments import as_pasted
from cpml_uti.model.findings import Refused
from cpml_uti.operations.admin.configuring import SetUpRecord
from cpml_uti.operations.admin.mend import LONGEST_REASON, failure
from cpml_uti.operations.admin.save_layout import save_layout
from cpml_uti.operations.admin.set_party import PARTY_CHOICES, set_party
from cpml_uti.options.option import number
from cpml_uti.parties.entries import PartyEntry, entries_of
from cpml_uti.server import shapes
from cpml_uti.server.answers import Problem, json_response, record_response
from cpml_uti.server.queries import check_layout, of_command, parameter, text_up_to
from cpml_uti.server.requests import JsonBody
from cpml_uti.server.routing import Call, route
from cpml_uti.server.users import Role

_SEARCH = parameter("search", text_up_to(1000), "A code, or a part of a name.", "")
_LIMIT = parameter("limit", number(1, 100_000), "The most to give.", 1000)
_DRY_RUN = of_command("ledger set", "dry_run")
_REASON: Any = Field("", max_length=LONGEST_REASON, description="The history keeps it.")

Saved = shapes.shape("Saved", SetUpRecord)


class Party(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    name: str = ""
    lei: str = ""
    acer_code: str = ""
    codes: list[str] = Field([], max_length=200, description="Its EICs and other codes.")
    emir_class: str = ""
    generates: str = ""
    scheme: str = ""
    layout: str = ""
    reports_for_us: str = ""

    def entry(self) -> PartyEntry:
        return PartyEntry(**self.model_dump())._replace(codes=tuple(self.codes))


class PartyList(BaseModel):
    parties: list[Party]
    more: bool = Field(description="Whether the limit left some out.")
    choices: dict[str, list[str]] = Field(description="The words that some of the keys take.")


class PartyChange(JsonBody):
    was: Party | None = Field(None, description="To correct a party: its entry as it was given.")
    party: Party
    reason: str = _REASON


class Layouts(BaseModel):
    layouts: dict[str, dict[str, Any]] = Field(description="By name, as the settings file has it.")


class LayoutChange(JsonBody):
    name: str
    layout: dict[str, Any]
    party: str = Field("", description="The code of the party whose tables it is to read.")
    reason: str = _REASON


@route("GET /v1/parties", Role.READ, PartyList, [_SEARCH, _LIMIT], at_ledger=False)
def parties(call: Call) -> Response:
    """One entry for each party of the party lists, in order of name."""
    known, search, limit = call.service.settings.parties, call.options.search, call.options.limit
    entries = entries_of(known)
    if search.strip():
        codes = {as_pasted(search), search.strip(), *known.with_name_part(search)}
        entries = [one for one in entries if not codes.isdisjoint(one.all_codes)]
    listed = [one._asdict() for one in entries[:limit]]
    more = len(entries) > limit
    return json_response({"parties": listed, "more": more, "choices": PARTY_CHOICES})


@route("POST /v1/parties", Role.MEND, Saved, _DRY_RUN, PartyChange.described())
def party_save(call: Call) -> Response:
    """Add a party to the last party list that is a CSV file, or correct one there."""
    body, ledger = PartyChange.of(call.body), call.service.named_ledger()
    was = body.was.entry() if body.was else None
    try:
        record = set_party(ledger, call.settings(), was, body.party.entry(), body.reason)
    except Refused as refusal:
        return record_response(failure("party", refusal))
    return record_response(record)


@route("GET /v1/layouts", Role.READ, Layouts)
async def layouts(call: Call) -> Response:
    """The layouts of the settings file."""
    as_text = json.dumps(call.service.settings.layouts or {}, default=str)  # TOML has dates
    return json_response({"layouts": json.loads(as_text)})


@route("POST /v1/layouts", Role.MEND, Saved, _DRY_RUN, LayoutChange.described())
def layout_save(call: Call) -> Response:
    """Save a layout in the settings file, and perhaps name it in a party's row."""
    body, ledger = LayoutChange.of(call.body), call.service.named_ledger()
    if (path := call.service.own_files.settings_file) is None:
        message = "This service has no settings file to keep a layout in."
        raise Problem(422, f"{message} Ask the administrator to start it with one.")
    check_layout(body.name, body.layout, "layout")
    try:
        record = save_layout(
            ledger, call.settings(), path, body.name, body.layout, body.party, body.reason
        )
    except Refused as refusal:
        return record_response(failure("layout", refusal))
    return record_response(record)
