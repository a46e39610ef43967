"""The keys of `cpml-uti.toml`, and the commands that each goes to."""

from cpml_uti.schemes.registry import scheme_named

_CHECKING = "schema strict lenient max_size slot_id_from"
_READING = f"parties prefix mappings {_CHECKING}"
_ISSUING = "ledger if_unsure if_changed fail_on account settle record_only"
_WHO_GENERATES = "generator venue_broker"
_TABLES = "sheet encoding date_order decimal_mark"
_GENERATING = "table out column sheet encoding dry_run strict explain json"
KEYS_OF_COMMAND = {
    "stamp": f"{_READING} {_ISSUING} {_WHO_GENERATES} scheme out in_place reply report done failed "
    "fallback trade_id_from envelope dry_run jobs json",
    "explain": f"{_READING} {_WHO_GENERATES} scheme jobs json",
    "validate": f"{_CHECKING} jobs json",
    "verify": f"{_READING} {_TABLES} scheme column sender uti ledger trade_id_from jobs json",
    "reconcile": f"parties mappings {_CHECKING} {_TABLES} broker date report party our_column "
    "their_column our_layout their_layout previous use_ledger ledger trade_id_from jobs json",
    "share": "ledger parties out account dry_run json",
    "agree": f"{_READING} {_TABLES} ledger scheme column trade_id_from account dry_run json",
    "todo": "ledger parties calendar json",
    "decode": "json",
    "generate": f"{_GENERATING} {_ISSUING} parties sender prefix fallback generator date_order "
    "decimal_mark",
    "ledger show": "ledger json parties",
    "ledger list": "ledger json parties date since until party clones limit",
    "ledger export": "ledger json",
    "ledger import": "ledger json parties date_order column sender account dry_run",
    "ledger check": "ledger json",
    "ledger events": "ledger json",
    "ledger upgrade": "ledger json dry_run",
    **{
        f"ledger {name}": "ledger json parties account dry_run"
        for name in ("set", "void", "withdrawn")
    },
    "serve": f"{_READING} {_WHO_GENERATES} host port token users origin ledger scheme fallback "
    "trade_id_from if_changed fail_on calendar account",
}
KEYS = sorted({key for keys in KEYS_OF_COMMAND.values() for key in keys.split()})
KEYWORDS = {
    "json": "as_json",
    **{
        key: f"{key}s" for key in ("column", "our_column", "their_column", "origin", "venue_broker")
    },
}
"""The keys whose argument has another name."""

# What each key takes. Any other takes text.
FLAGS = (
    *("strict", "lenient", "settle", "record_only", "dry_run", "in_place", "explain", "json"),
    *("clones", "use_ledger"),
)
RANGES = {"jobs": (1, 4096), "port": (0, 65535), "limit": (0, 2**62)}
PATHS = (
    "users",
    "mappings",
    "schema",
    "out",
    "reply",
    "report",
    "done",
    "failed",
    "table",
    "previous",
)
LISTS = ("origin", "fail_on", "venue_broker")
COLUMNS = ("column", "our_column", "their_column")


def keys_of(command: str) -> set[str]:
    """A group's are those of any of its commands."""
    group, _, name = command.partition(" ")
    if group != "generate" or not name:
        texts = [v for k, v in KEYS_OF_COMMAND.items() if f"{k} ".startswith(f"{command} ")]
        return set(" ".join(texts).split())
    scheme = scheme_named(name)
    kinds = {field.kind for field in scheme.fields}
    more = {
        f"{_ISSUING} parties sender": scheme.is_hashed,
        "prefix fallback generator": scheme.has_lei_prefix,
        "date_order": "date" in kinds,
        "decimal_mark": "number" in kinds,
    }
    return set(" ".join([_GENERATING, *(keys for keys in more if more[keys])]).split())
