"""What the ledger keeps of an input that is refused, and knows it by when it passes."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from cpml_uti.delivery.inputs import NAMELESS
from cpml_uti.ledger.commit import Run
from cpml_uti.ledger.events import LONGEST_ID, Attempt, Input, Statement, is_storable
from cpml_uti.model.findings import Finding
from cpml_uti.model.records import Record
from cpml_uti.model.trade import CANCELLATION, REMIT, ROW, TradeInput
from cpml_uti.options.settings import Settings
from cpml_uti.options.table import options_of
from cpml_uti.schemes.uti_forms import is_stand_in

_MOST_FINDINGS, _LONGEST_MESSAGE = 5, 2000
_ALSO_REPEATED = ("party", "envelope")
# These overrule a check for the inputs that a person has looked at.
_NOT_REPEATED = ("allow", "if_unsure", "if_changed", "same_as", "settle")


class Tried(NamedTuple):
    """One input's outcome, with what it said of itself as far as that could be read."""

    record: Record
    said: Input | TradeInput | None = None
    sha256: str | None = None
    run: Run | None = None


def attempt_of(tried: Tried, settings: Settings) -> Attempt | None:
    """None for a refusal that leaves nobody anything to mend."""
    record, said, sha256, _ = tried
    source = None if record.source in NAMELESS else record.source
    heading = _heading(said, record.document_id) if said else ()
    attempt = Attempt(source, sha256, record.scheme, *heading)
    if isinstance(said, Statement):
        attempt = attempt._replace(hash=said.hash)
    errors = [one for one in record.findings if one.severity == "error"]
    if not errors or any(one.code == "uti-awaited" for one in errors):  # that is work to chase
        if attempt.channel == REMIT:  # a UTI that was put in has taken the place of its trade ID
            return attempt._replace(trade_id=getattr(record, "trade_id", None))
        return attempt
    is_mistyped = errors[0].code == "unreadable" and not os.path.isfile(record.source or "")
    is_receipt = any(advice.command == "track" for advice in errors[0].advice)
    if attempt.usage == "Test" or is_mistyped or is_receipt:
        return None
    command = f"generate {settings.scheme}" if attempt.channel == ROW else "stamp"
    return _refused(attempt, errors)._replace(options=_to_repeat(settings, command))


def _to_repeat(settings: Settings, command: str) -> str | None:
    """Without them the mended input could get another UTI than its run would have given it.

    Paths are whole, since a person works in another folder than the job.
    """
    options: dict[str, Any] = {}
    for name, option in options_of(command).items():
        if (option.bears_on_utis and name not in _NOT_REPEATED) or name in _ALSO_REPEATED:
            value = getattr(settings, option.keyword)
            if value != option.default or (name == "scheme" and settings.is_scheme_stated):
                options[name] = _pairs(value) if isinstance(value, Mapping) else value
    options["field"] = _pairs(settings.fields) if command != "stamp" else None
    paths = ["mappings"]
    if settings.done or settings.failed:
        paths += ["out", "reply", "done", "failed"]
        options["in_place"] = settings.in_place
    options |= {name: os.path.abspath(path) for name in paths if (path := getattr(settings, name))}
    stated = {name: value for name, value in options.items() if value}
    return json.dumps(stated, default=list) if stated else None


def _pairs(values: Mapping[str, object]) -> list[str]:
    return [f"{name}={'' if value is None else value}" for name, value in values.items()]


def _heading(said: Input | TradeInput, document_id: str | None) -> tuple[Any, ...]:
    """In the order of `Attempt`. A cancellation's version is that of another document."""
    has_version = said.channel != CANCELLATION and (said.version or "").isdecimal()
    ids = _if_id(document_id), _if_id(said.version) if has_version else None, _if_id(said.trade_id)
    if isinstance(said, TradeInput):
        return said.channel or None, said.usage, None, *ids
    day = said.trade_date if isinstance(said, Statement) else None
    return said.channel, said.book.usage or None, said.sender.lei, *ids, day


def _refused(attempt: Attempt, errors: Sequence[Finding]) -> Attempt:
    """What is wrong will be another once it is mended, so the input cannot be known by it."""
    wrong = {(one.path or "").rpartition("/")[2] for one in errors if one.code == "schema"}
    attempt = attempt._replace(
        document_id=None if "DocumentID" in wrong else attempt.document_id,
        trade_id=None if is_stand_in(attempt.trade_id or "") else attempt.trade_id,
        usage=attempt.usage if attempt.usage == "Live" else None,
        sender=_if_id(attempt.sender),
        findings=tuple(map(_shortened, errors[:_MOST_FINDINGS])),
    )
    return attempt if attempt.document_id else attempt._replace(version=None)


def _shortened(finding: Finding) -> Finding:
    text = finding.message[:_LONGEST_MESSAGE]
    advice = finding.advice if text == finding.message else ()
    path = finding.path and finding.path[:_LONGEST_MESSAGE]
    return replace(finding, message=text, advice=advice, path=path, is_doubt=False)


def _if_id(text: str | None) -> str | None:
    return text if text and len(text) <= LONGEST_ID and is_storable(text) else None
