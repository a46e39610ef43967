"""The one way from an older format. A writer migrates the ledger, and a reader a scratch copy."""

from collections.abc import Iterable

from cpml_uti.ledger import states_table
from cpml_uti.ledger.stores import codec
from cpml_uti.ledger.stores.base import PAGE, Rows, Store
from cpml_uti.ledger.stores.schema import COLUMNS, FORMAT_VERSION, TABLES
from cpml_uti.ledger.stores.sqlite import SqliteStore
from cpml_uti.ledger.stores.waiting import tell

# Each format's events have the first so many of today's columns.
COLUMNS_OF_FORMAT = {1: COLUMNS[:26], 2: COLUMNS[:38], FORMAT_VERSION: COLUMNS}
_MANY_EVENTS = 100_000

# Before format 3, `detail` held a report's action, and only its text told a MATCHED answer. An
# answer that was known already showed no agreement, except in format 1, which had no runs.
_MEANING_OUT_OF_DETAIL = (
    """UPDATE {events} SET action = substr(detail, 8), detail = NULL
        WHERE channel IN ('eRR', 'REMIT') AND substr(detail, 1, 7) = 'action '""",
    f"""UPDATE {{events}} SET action = '{codec.MATCHED}'
        WHERE channel = 'answer' AND substr(detail, 1, 18) = 'BoxResult MATCHED '""",
    """UPDATE {events} AS later SET more = ?
        WHERE happened = 'settled' AND substr(detail, 1, 18) = 'BoxResult MATCHED '
        AND (run IS NULL OR NOT EXISTS (
            SELECT 1 FROM {events} AS earlier
            WHERE earlier.trade = later.trade AND earlier.seq < later.seq
            AND earlier.detail = later.detail
            AND coalesce(earlier.other_uti, earlier.uti) = later.uti))""",
)


def upgrade(store: Store) -> None:
    """Within `exclusively`."""
    if store.last_seq() > _MANY_EVENTS:
        tell(f"The ledger {store.name} is being upgraded. This takes a while.")
    store.prepare_to_change_tables()
    had = {*COLUMNS_OF_FORMAT[store.format_version], "hash_in_uti"}
    if store.format_version == 1:
        # Release 1 never asks for the format again. Without this column it stops all the same.
        store.change("ALTER TABLE {events} RENAME COLUMN uti_hash TO hash_in_uti")
    for column in TABLES["events"].columns:
        if column not in had:
            store.change(f"ALTER TABLE {{events}} ADD COLUMN {column} {store.text}")
    for unused in ("trade_date", "bare_trade_id"):
        store.change(f"DROP INDEX IF EXISTS {{events}}_{unused}")
    _move_meaning_out_of_detail(store)
    states_table.rebuild(store)
    store.mark_format()


def _move_meaning_out_of_detail(store: Store) -> None:
    actions, answers, matches = _MEANING_OUT_OF_DETAIL
    store.change(actions)
    store.change(answers)
    store.change(matches, [codec.MATCH])


def scratch_of(pages: Iterable[Rows], version: int) -> Store:
    """A ledger of today's format, from the events of any. It has no table of states yet."""
    scratch, lacking = SqliteStore(None), [None] * (len(COLUMNS) - len(COLUMNS_OF_FORMAT[version]))

    def fill() -> None:
        for rows in pages:
            scratch.insert("events", [codec.with_lookup_keys([*row, *lacking]) for row in rows])
        if version < FORMAT_VERSION:
            _move_meaning_out_of_detail(scratch)

    try:
        scratch.exclusively(fill)
    except BaseException:
        scratch.close()
        raise
    return scratch


def migrated_copy(store: Store, version: int, end: int) -> Store:
    """A scratch ledger of the events up to `end`. The ledger itself is not changed."""
    if end > _MANY_EVENTS:
        tell(
            f"The ledger {store.name} has format {version}, so it is copied to be read. This takes "
            "a while each time, until it is upgraded."
        )
    query = f"SELECT {', '.join(COLUMNS_OF_FORMAT[version])} FROM {{events}}"

    def pages() -> Iterable[Rows]:
        after = 0
        while rows := store.select(
            f"{query} WHERE seq > ? AND seq <= ? ORDER BY seq LIMIT {PAGE}", [after, end]
        ):
            yield rows
            after = rows[-1][0]

    copy = scratch_of(pages(), version)
    copy.exclusively(lambda: states_table.rebuild(copy))
    return copy
