"""Finding and making the ledger's tables in a PostgreSQL database."""

from cpml_uti.ledger.stores.postgres_link import PostgresLink
from cpml_uti.ledger.stores.schema import COLUMNS, check_format
from cpml_uti.model.findings import Advice, LedgerError

EVENTS = "cpml_uti_events"
FORMAT = "cpml_uti_format"
_IN_EVERY_FORMAT = frozenset(COLUMNS[: COLUMNS.index("sha256") + 1])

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


def rights_as_for_events(table: str) -> list[str]:
    """Whoever may read or add events, now or after a later grant, may read or change this table.

    So an upgrade needs no new grant, and nobody else gains anything by it.
    """
    may = f"(SELECT has_table_privilege('{EVENTS}'::regclass, '%s'))"
    return [
        f"ALTER TABLE {table} ENABLE ROW LEVEL SECURITY",
        f"CREATE POLICY reading ON {table} FOR SELECT USING ({may % 'SELECT'})",
        f"CREATE POLICY adding ON {table} FOR INSERT WITH CHECK ({may % 'INSERT'})",
        f"CREATE POLICY removing ON {table} FOR DELETE USING ({may % 'INSERT'})",
        f"GRANT SELECT, INSERT, DELETE ON {table} TO PUBLIC",
    ]


def format_found(link: PostgresLink) -> int | None:
    """None where the account's schemas hold no ledger."""
    tables = dict(link.run(_TABLES))
    if not tables:
        return None
    is_marked = "format" in tables.get(FORMAT, ())
    versions = link.run(f"SELECT format FROM {FORMAT}") if is_marked else []
    if len(versions) == 1 and isinstance(version := versions[0][0], int):
        check_format(version, link.name)
        if _IN_EVERY_FORMAT.issubset(tables.get(EVENTS, ())):
            return version
    raise LedgerError(
        f"{link.name} has {' and '.join(sorted(tables))}, but is not a cpml-uti ledger, and "
        "was left untouched.",
        Advice("{} another database or schema.", "ledger"),
    )


def schema_of(link: PostgresLink) -> str:
    return str(link.run(_HOME)[0][0])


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


def check_encoding(link: PostgresLink) -> None:
    ((encoding,),) = link.run("SHOW server_encoding")
    if encoding not in ("UTF8", "SQL_ASCII"):
        raise LedgerError(
            f"{link.name} has the encoding {encoding}, which cannot hold every ID.",
            Advice("{} a database that was created with ENCODING 'UTF8'.", "ledger"),
        )


def schema_and_owner(link: PostgresLink, need: str) -> tuple[str, str]:
    """Both quoted for SQL. Raises LedgerError unless this account may change the tables."""
    ((schema, owner, is_owner, may_create),) = link.run(_HOME)
    if is_owner and may_create:
        return schema, owner
    lack = f"may not create tables in the schema {schema}" if is_owner else "does not own it"
    raise LedgerError(
        f"The ledger {link.name} needs `cpml-uti ledger {need}`, and this account {lack}. Have "
        f"the owner, {owner}, run `cpml-uti ledger {need}` with the right to create tables "
        "there. Then go on as before: no account needs a new grant."
    )
