"""What `verify` answers with."""

from dataclasses import dataclass, field
from typing import Any

from cpml_uti.records import Record


@dataclass(frozen=True, slots=True)
class Cause:
    """Why a UTI differs. It is named only if it gives that UTI's hash exactly."""

    code: str
    message: str


@dataclass(slots=True, kw_only=True)
class VerifyRecord(Record):
    """`uti` and `running_number` are those checked; `key`, `key_data` and `hash` the document's."""

    causes: list[Cause] = field(default_factory=list)

    def _own_keys(self) -> dict[str, Any]:
        return {"causes": [{"code": one.code, "message": one.message} for one in self.causes]}
