"""Finding, making and upgrading the ledger's tables in a PostgreSQL database."""

from typing import NamedTuple

from cpml_uti.ledger import stored_format
from cpml_uti.ledger.stored_format import FORMAT_VERSION, TABLE_COLUMNS, Dialect, check_format
from cpml_uti.ledger.stores.postgres_link import PostgresLink
from cpml_uti.ledger.stores.waiting import AGAIN
from cpml_uti.model.findings import LedgerError

EVENTS = "cpml_uti_events"
FORMAT = "cpml_uti_format"
WORK = "cpml_uti_work"
MARKING = "cpml_uti_marking"
# Byte order, so that no new version of the server's locale can spoil an index.
DIALECT = Dialect(
    EVENTS,
    WORK,
    "bigint",
    'text COLLATE "C"',
    "CASE WHEN trade_id ~ '(^|[^0-9])0[0-9]'"
    " THEN regexp_replace(trade_id, '(?<![0-9])0+(?=[0-9])', '', 'g') END",
)
_UPGRADE_SECONDS = 3600

_TABLES = f"""
    SELECT relname::text, array(
        SELECT attname::text FROM pg_attribute
        WHERE attrelid = pg_class.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum)
    FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
    WHERE relname IN ('{EVENTS}', '{FORMAT}') AND nspname = ANY(current_schemas(false))
    ORDER BY array_position(current_schemas(false), nspname) DESC"""

_OTHER_SCHEMAS = f"""
    SELECT relnamespace::regnamespace::text FROM pg_class
    WHERE relname = '{EVENTS}' AND relkind = 'r' AND relpersistence <> 't'
        AND oid IS DISTINCT FROM to_regclass('{EVENTS}') ORDER BY 1"""

_HOME = f"""
    SELECT relnamespace::regnamespace::text, relowner::regrole::text,
        pg_has_role(relowner, 'USAGE'), has_schema_privilege(relnamespace, 'CREATE')
    FROM pg_class WHERE oid = '{EVENTS}'::regclass"""

# Whoever may add events may mark trades, now or after a later grant, and nobody else. The view
# asks that of the account that uses it. The table holds nothing but trades' serial numbers.
_OPENING_WORK = (
    f"""CREATE VIEW {MARKING} AS SELECT trade FROM {WORK}
        WHERE has_table_privilege('{EVENTS}'::regclass, 'INSERT') WITH CHECK OPTION""",
    f"GRANT SELECT ON {WORK} TO PUBLIC",
    f"GRANT SELECT, INSERT, DELETE ON {MARKING} TO PUBLIC",
)


class Home(NamedTuple):
    """Both names are quoted for SQL."""

    schema: str
    owner: str


def format_found(link: PostgresLink) -> int | None:
    """None where the account's schemas hold no ledger."""
    tables = dict(link.run(_TABLES))
    if not tables:
        return None
    is_marked = "format" in tables.get(FORMAT, ())
    versions = link.run(f"SELECT format FROM {FORMAT}") if is_marked else []
    if len(versions) == 1 and isinstance(version := versions[0][0], int):
        check_format(version, link.name)
        # Of any format: an upgrade may have ended between the two queries.
        if tuple(tables.get(EVENTS, ())) in TABLE_COLUMNS.values():
            return version
    raise LedgerError(
        f"{link.name} has {' and '.join(sorted(tables))}, but is not a cpml-uti ledger, and "
        "was left untouched. Give --ledger another database or schema."
    )


def other_ledgers(link: PostgresLink) -> list[str]:
    """The schemas of those that the account may have missed by accident."""
    return [] if link.chooses_schema else [schema for (schema,) in link.run(_OTHER_SCHEMAS)]


def refuse_a_second_ledger(link: PostgresLink) -> None:
    if schemas := other_ledgers(link):
        raise LedgerError(
            f"{link.name} has a ledger in the schema {' and in '.join(schemas)}, which this "
            "account does not see. A second one would issue the same numbers. To use that one, add "
            "?options=-csearch_path%3DSCHEMA to the URL, and have its owner grant USAGE on the "
            "schema. To start a separate ledger, name another schema in the same way."
        )


def create(link: PostgresLink) -> None:
    ((encoding,),) = link.run("SHOW server_encoding")
    if encoding not in ("UTF8", "SQL_ASCII"):
        raise LedgerError(
            f"{link.name} has the encoding {encoding}, which cannot hold every ID. Give "
            "--ledger a database that was created with ENCODING 'UTF8'."
        )
    marking = f"CREATE TABLE {FORMAT} AS SELECT {FORMAT_VERSION} AS format"
    link.run("; ".join((*stored_format.creation(DIALECT), *_OPENING_WORK, marking)))


def home_if_upgradable(link: PostgresLink) -> Home:
    ((schema, owner, is_owner, may_create),) = link.run(_HOME)
    if is_owner and may_create:
        return Home(schema, owner)
    lack = f"may not create tables in the schema {schema}" if is_owner else "does not own it"
    raise LedgerError(
        f"The ledger {link.name} has format 1, and must be upgraded before it is written to. This "
        f"account {lack}. Have the owner, {owner}, run `cpml-uti ledger upgrade` with the right "
        "to create tables there. Then run the same command again: it needs no new grant."
    )


def migrate(link: PostgresLink) -> None:
    """The new table goes beside the old ones and to their owner, whoever upgrades."""
    schema, owner = home_if_upgradable(link)
    statements = (
        f"SET LOCAL search_path = {schema}",
        "SET LOCAL statement_timeout = 0",
        *stored_format.migration(DIALECT),
        *_OPENING_WORK,
        *(f"ALTER TABLE {table} OWNER TO {owner}" for table in (WORK, MARKING)),
        f"UPDATE {FORMAT} SET format = {FORMAT_VERSION}",
    )
    wait = link.waits.begin("is being upgraded", AGAIN, _UPGRADE_SECONDS)
    link.run("; ".join(statements), wait=wait)
