"""Every option, declared once. `Option` says what the columns mean.

The command line, the settings file, `Settings`, the library's keywords and the service's query
parameters follow from this table. After a change, run `python -m docs.generate`.

`options_of` gives a command's options, and each has its type, default, help and limits:

>>> port = options_of("serve")["port"]
>>> port.kind.type, port.default, port.kind.least, port.kind.most, port.help
(<class 'int'>, 8000, 0, 65535, '0 takes any free port.')
>>> [name for name, option in options_of("share").items() if option.http]
['again', 'party', 'sender', 'since', 'dry_run']
"""

from cpml_uti.options import option as kinds
from cpml_uti.options.option import (
    CODE,
    COLUMNS,
    DAY,
    FILE,
    FLAG,
    FOLDER,
    NAME,
    OPEN_SWITCH,
    PARTY,
    RECAP_COLUMNS,
    SWITCH,
    TIME,
    Option,
    number,
    one_of,
    repeatable,
    text,
)
from cpml_uti.parties.party import CHOICES
from cpml_uti.schemes.registry import scheme_named

# The commands. "generate" stands for every scheme's, and the next four for those of some schemes.
HASHED, PREFIXED = "generate (hashed)", "generate (LEI prefix)"
WITH_DATES, WITH_NUMBERS = "generate (dates)", "generate (numbers)"
HASHING = {"stamp", "explain", "verify", "agree", "serve", "config"}
READING_XML = HASHING | {"validate", "reconcile"}
READING_TABLES = {"verify", "agree", "reconcile", "ledger import", "track"}
ISSUING = {"stamp", HASHED}
MENDING = {"ledger set", "ledger void", "ledger agreed", "ledger withdrawn", "ledger dismiss"}
WRITING = ISSUING | MENDING | {"share", "agree", "ledger import", "track"}
ALLOWING = {"stamp", "generate", "validate", "agree", "serve"}
ALLOWING |= {"ledger set", "ledger import", "ledger resume"}
LOOKING_UP = {"todo", "status", "ledger show", "ledger list"}
WHOLE_LEDGER = {f"ledger {name}" for name in ("events", "export", "check", "upgrade", "rebuild")}
WHOLE_LEDGER |= {"ledger resume"}
USERS = {"user add", "user list", "user remove"}
SETTING_UP = USERS | {"init", "config"}  # these have no table in the settings file
COMMANDS = READING_XML | WRITING | LOOKING_UP | WHOLE_LEDGER | SETTING_UP | {"generate", "decode"}
COMMANDS -= {HASHED}
READING_LAYOUTS = READING_TABLES | {"generate", "serve"}

# Under the headings of a command's help. A name has one row for each meaning that it has, and the
# first of them gives `Settings` its type and default.
# fmt: off
TABLE = {
    "Options": [
        Option("uti", text("UTI"), {"verify"}, http=True,
               help="Check this UTI instead of the document's own."),
        Option("party", PARTY, {"agree"}, flag="--from", required=True, http=True, in_file=False,
               help="Whose UTIs these are."),
        Option("accept", FLAG, {"agree"}, bears_on_utis=True, http=True, in_file=False,
               help="Take their UTI where ours differs, unless we alone generate."),
        Option("for", FILE, {"track"}, keyword="for_file", http=True, in_file=False,
               help="Our stamped file that ACER's receipt is about, if it was renamed on its way."),
        Option("previous", FILE, {"reconcile"},
               help="An earlier CSV or XLSX report, whose breaks to follow. By default the "
                    "report that this run replaces."),
        Option("again", FLAG, {"share"}, http=True, in_file=False, in_settings=False,
               help="Also the UTIs that were listed before."),
        Option("at", TIME, {"todo", "status"}, http=True, in_file=False, in_settings=False,
               help="In place of now, such as 2026-03-03T09:00Z."),
        Option("calendar", text("CODE"), {"todo", "status", "ledger dismiss", "serve"}, http=True,
               help="Whose holidays are no working days, such as DE, GB-ENG or TARGET."),
        Option("remit_days", number(1, 100), {"todo", "status", "serve"}, default=10, http=True,
               help="The working days within which a REMIT report is due."),
        Option("reason", text("TEXT"), MENDING | {"ledger resume"}, required=True, in_file=False,
               in_settings=False,
               help="Why. The history keeps it."),
        Option("state", number(0, 2**53), MENDING | {"agree"}, http=True, in_file=False,
               help="The state that a dry run gave. Refuse if a trade has changed since."),
        Option("unused", FLAG, {"ledger void"}, in_file=False, in_settings=False,
               help="The UTIs never left the firm: free their numbers."),
        Option("host", text("ADDRESS"), {"serve"}, default="127.0.0.1",
               help="Where to listen."),
        Option("port", number(0, 65535), {"serve"}, default=8000,
               help="0 takes any free port."),
        Option("token", text("TEXT"), {"serve", "config"}, variable="CPML_UTI_TOKEN",
               help="What the API and the page then require. The variable keeps it out of ps."),
        Option("no_auth", FLAG, {"serve"},
               help="Ask for no token: every account on this machine has every right. Only on "
                    "loopback, with no origin."),
        Option("origin", repeatable(text("URL"), "Sequence[str]"), {"serve"}, keyword="origins",
               help="The address that users open, where a proxy stands in front."),
        Option("role", NAME, {"user add"}, required=True, in_file=False, in_settings=False,
               help="read looks and checks. issue also records trades. mend also overrules the "
                    "ledger."),
        Option("users", FILE, USERS | {"serve"},
               help="The file of the service's users and their roles, which `user add` writes."),
    ],
    "Your own firm": [
        Option(name, kind, {"init"}, in_file=False, in_settings=False, help=help_text)
        for name, kind, help_text in (
            ("name", NAME, "Your firm's name."),
            ("lei", CODE, "Its LEI."),
            ("eic", CODE, "Its EIC."),
            ("acer_code", CODE, "Its ACER code."),
            ("emir_class", one_of(*CHOICES["emir_class"]), "Its class under EMIR."),
        )
    ],
    "Which trades": [
        Option("kind", repeatable(NAME), {"todo"}, http=True, in_file=False, in_settings=False,
               help="Only this kind."),
        Option("kind", NAME, {"ledger dismiss"}, required=True, in_file=False, in_settings=False,
               help="The kind of work to close."),
        Option("before", DAY, {"ledger dismiss"}, in_file=False, in_settings=False,
               help="All of that kind with an earlier trade date than this."),
        Option("broker", CODE, {"reconcile"}, http=True,
               help="Only trades that this broker arranged."),
        Option("party", PARTY, {"todo", "status", "share"}, http=True, in_file=False,
               help="Only trades with this counterparty."),
        Option("party", CODE, {"ledger list"}, http=True, in_settings=False,
               help="Only trades that this party sent, bought or sold."),
        Option("sender", repeatable(CODE), MENDING | {"todo", "status", "share"}, http=True,
               in_file=False,
               help="Only this sender's trades."),
        Option("scheme", NAME, MENDING, http=True, in_file=False, in_settings=False,
               help="If an ID fits several trades: this scheme's."),
        Option("date", DAY, {"reconcile"}, http=True,
               help="Only trades to which a side gives this date."),
        Option("date", DAY, {"ledger list"}, http=True, in_settings=False,
               help="Only trades with this trade date."),
        Option("since", DAY, {"ledger list"}, http=True, in_settings=False,
               help="Only trades with this trade date or a later one."),
        Option("until", DAY, {"ledger list"}, http=True, in_settings=False,
               help="Only trades with this trade date or an earlier one."),
        Option("since", DAY, {"share", "status"}, http=True, in_file=False, in_settings=False,
               help="Only trades with this trade date or a later one."),
        Option("until", DAY, {"status"}, http=True, in_file=False, in_settings=False,
               help="Only trades with this trade date or an earlier one."),
        Option("month", text("YYYY-MM"), {"status"}, http=True, in_file=False, in_settings=False,
               help="Only trades with a trade date in this month."),
        Option("since", DAY, {"todo"}, http=True, in_file=False, in_settings=False,
               help="Of the kind agree, only trades with this trade date or a later one."),
        Option("clones", FLAG, {"ledger list"}, http=True, in_settings=False,
               help="Only trades that share their terms with another."),
        Option("standing", repeatable(NAME), {"ledger list"}, http=True, in_file=False,
               in_settings=False,
               help="Only trades with this standing."),
        Option("since", TIME, {"ledger events"}, http=True, in_file=False, in_settings=False,
               help="Only from this day or time on, in UTC."),
        Option("until", TIME, {"ledger events"}, http=True, in_file=False, in_settings=False,
               help="Only up to this day or time, in UTC."),
        Option("account", NAME, {"ledger events"}, http=True, in_file=False, in_settings=False,
               help="Only what this person or system account did."),
        Option("run", text("RUN"), {"ledger events"}, http=True, in_file=False, in_settings=False,
               help="Only what this run recorded."),
        Option("run", repeatable(text("RUN")), {"ledger void"}, keyword="runs", in_file=False,
               in_settings=False,
               help="All the trades that this run began."),
    ],
    "Output": [
        Option("out", kinds.path("FILE", "PathLike | IO[bytes]"), {"generate"}, batch_only=True,
               help="Write the table back, with uti, status and message added."),
        Option("out", FOLDER, {"stamp"}, batch_only=True,
               help="Write the stamped documents below this folder."),
        Option("out", FOLDER, {"share"}, in_settings=False,
               help="The folder for the tables. Needed."),
        Option("format", NAME, {"share"}, default="csv", in_file=False, in_settings=False,
               help="The format of the tables."),
        Option("in_place", FLAG, {"stamp"}, batch_only=True,
               help="Replace each input with its stamped form."),
        Option("reply", FOLDER, {"stamp"}, batch_only=True,
               help="Write a BoxResult or ERRBoxResult for each trade."),
        Option("report", FILE, {"stamp"}, batch_only=True,
               help="Write the records as .csv or .xlsx."),
        Option("report", FILE, {"agree", "track", "todo", "ledger list", "ledger events"},
               in_file=False,
               help="Write the records as .csv or .xlsx."),
        Option("report", FILE, {"reconcile"},
               help="Write a report as .html, .xlsx or .csv."),
        Option("report", FILE, {"status"}, in_file=False,
               help="Write the report as .html, or the records as .csv or .xlsx."),
        Option("envelope", one_of("ECMLEnvelope", "ECMEnvelope", annotation="str"), {"stamp"},
               default="ECMLEnvelope", http=True,
               help="The envelope to put a bare confirmation in."),
        Option("explain", FLAG, {"generate"}, http=True,
               help="Show each field as it was given, and the joined string."),
        Option("limit", number(0), {"ledger list"}, in_settings=False,
               help="Stop after N trades."),
        Option("limit", number(0), {"todo"}, in_file=False, in_settings=False,
               help="Print only N items. By default 50 in a terminal, and all elsewhere."),
        Option("limit", number(0), {"ledger events"}, in_file=False, in_settings=False,
               help="Stop after N events."),
        Option("json", SWITCH, COMMANDS - {"init", "serve", "user add", "user remove"},
               keyword="as_json", in_settings=False,
               help="Print one JSON object a line."),
    ],
    "Drop folder": [
        Option("done", FOLDER, {"stamp"}, batch_only=True,
               help="Move each input here once its output is safe."),
        Option("failed", FOLDER, {"stamp"}, batch_only=True,
               help="Move each failed input here, with its findings."),
        Option("done", FOLDER, {"track"},
               help="Move each input here once the ledger has its receipts."),
        Option("failed", FOLDER, {"track"},
               help="Move each failed input here, with its findings."),
    ],
    "Parties and schemes": [
        Option("scheme", kinds.SCHEME, {"stamp", "explain", "validate", "agree", "serve"},
               default="efet", bears_on_utis=True, http=True,
               help="The scheme for all CpML documents, whatever the party list says. A REMIT "
                    "file always has ACER's."),
        Option("scheme", text("efet|acer|acer-contract"), {"verify"}, http=True,
               help="The scheme to check under. By default the ledger's for this UTI, else that "
                    "of its form."),
        Option("parties", repeatable(FILE, "PartyLists"),
               READING_XML | WRITING | LOOKING_UP, variable="CPML_UTI_PARTIES",
               help="Party codes and their LEIs: CSV, XLSX or ACER's register. Later files win."),
        Option("prefix", kinds.lei_or("seller", "buyer"), HASHING | {"validate", PREFIXED},
               bears_on_utis=True,
               help="The LEI in front of an EFET UTI. By default the seller's."),
        Option("mappings", FILE, READING_XML,
               help="A TOML file that adds or replaces mapping tables."),
        Option("fallback", kinds.lei_or("cms"), {"stamp", "serve", PREFIXED}, bears_on_utis=True,
               help="Give a trade that cannot be hashed a random UTI in this namespace."),
        Option("generator", one_of("hash", "rules"),
               {"stamp", "explain", "verify", "serve", PREFIXED},
               default="rules", bears_on_utis=True, http=True,
               help="rules: the party list and EMIR's order say who generates a UTI. hash: "
                    "compute every one."),
        Option("venue_broker", repeatable(CODE), {"stamp", "explain", "verify", "serve"},
               keyword="venue_brokers", bears_on_utis=True,
               help="A broker that is a venue, and so generates under EMIR's rules."),
    ],
    "The ledger": [
        Option("use_ledger", OPEN_SWITCH, {"reconcile"}, http=True,
               help="Take our trades' UTIs from the ledger. By default, if one is named."),
        Option("ledger", kinds.LEDGER,
               WRITING | LOOKING_UP | WHOLE_LEDGER | {"verify", "reconcile", "serve", "config"},
               variable="CPML_UTI_LEDGER",
               help="The ledger: a SQLite file or a postgresql:// URL."),
        Option("sender", repeatable(CODE), ISSUING | {"verify", "serve"}, bears_on_utis=True,
               http=True,
               help="Your firm, or each of its entities: an LEI, or a code in the party list."),
        Option("sender", repeatable(CODE), {"ledger import"}, http=True, batch_only=True,
               help="The sender of a table's rows that name none."),
        Option("account", NAME, WRITING | {"serve", "config", "ledger resume"},
               variable="CPML_UTI_ACCOUNT",
               help="Who is acting. The history keeps it beside the system's account."),
    ],
    "Finding your trade ID": [
        Option("trade_id_from", kinds.PATTERN, {"stamp", "verify", "agree", "reconcile", "serve"},
               bears_on_utis=True,
               help="Where a document has no TradeID, take it from the DocumentID: the first "
                    "group."),
        Option("slot_id_from", repeatable(kinds.PATTERN), READING_XML, bears_on_utis=True,
               http=True,
               help="In a REMIT file, fill each slot that matches whole: its first group is the "
                    "trade ID."),
    ],
    "What the ledger does with an input": [
        Option("if_unsure", one_of("refuse", "new", "same"), ISSUING | {"ledger import"},
               default="refuse", bears_on_utis=True, http=True,
               help="What an input is when the ledger cannot tell whether it knows the trade."),
        Option("if_changed", one_of("refuse", "same", "new"), ISSUING | {"serve"},
               default="refuse", bears_on_utis=True, http=True,
               help="What a known ID with another party or product is: that trade, or another."),
        Option("same_as", text("ID"), ISSUING, bears_on_utis=True, http=True, in_file=False,
               help="The known trade that this one input is, by a UTI, DocumentID or trade ID."),
        Option("allow", kinds.DOUBT_CODES, ALLOWING, bears_on_utis=True, http=True,
               help="Let an input pass in spite of this doubt. The history keeps that."),
        Option("fail_on", kinds.FINDING_CODES, ISSUING | {"serve"}, bears_on_utis=True, http=True,
               help="Refuse an input that would get this warning or note."),
        Option("settle", FLAG, ISSUING, bears_on_utis=True, http=True,
               help="Make each input's UTI its trade's, whatever it had before."),
        Option("record_only", FLAG, ISSUING, bears_on_utis=True, http=True,
               help="Record the UTIs that inputs carry, and issue none."),
    ],
    "Reading a table": [
        Option("table", FLAG, {"verify"}, in_file=False, batch_only=True,
               help="The paths are tables of trades: check their column uti."),
        Option("table", FILE, {"generate"}, in_settings=False,
               help="A CSV, TSV or XLSX table, with a row for each."),
        Option("column", RECAP_COLUMNS, READING_TABLES - {"reconcile"}, keyword="columns",
               bears_on_utis=True, http=True, batch_only=True,
               help="The table's header for a field. A blank one reads no column."),
        Option("column", COLUMNS, {"generate"}, keyword="columns",
               bears_on_utis=True, http=True, batch_only=True,
               help="The table's header for a field, where it has another name."),
        Option("our_column", RECAP_COLUMNS, {"reconcile"}, keyword="our_columns", http=True,
               help="The header for a field in our table, where it has another name."),
        Option("their_column", RECAP_COLUMNS, {"reconcile"}, keyword="their_columns", http=True,
               help="The header for a field in their table, where it has another name."),
        Option("layout", NAME, {"generate"}, bears_on_utis=True, http=True, batch_only=True,
               help="Read the table as [layouts.NAME] in the settings file describes it."),
        Option("layout", NAME, READING_TABLES - {"reconcile"}, http=True, in_file=False,
               batch_only=True,
               help="Read the table as [layouts.NAME] in the settings file describes it."),
        Option("our_layout", NAME, {"reconcile"}, http=True,
               help="Read our table as [layouts.NAME] in the settings file describes it."),
        Option("their_layout", NAME, {"reconcile"}, http=True,
               help="Read their table as [layouts.NAME] in the settings file describes it."),
        Option("party", CODE, {"reconcile"}, http=True,
               help="The party whose side a table's column `side` gives, and whose layout theirs "
                    "has."),
        Option("party", CODE, {HASHED, "verify", "ledger import"}, http=True, in_file=False,
               batch_only=True,
               help="The party whose side the column `side` gives."),
        Option("sheet", NAME, READING_TABLES | {"generate"}, bears_on_utis=True, http=True,
               batch_only=True,
               help="The workbook's sheet, if several could be it."),
        Option("encoding", NAME, READING_TABLES | {"generate"}, bears_on_utis=True, http=True,
               batch_only=True,
               help="Such as windows-1250, if not UTF-8, UTF-16 or windows-1252."),
        Option("date_order", one_of("dmy", "mdy", "ymd", annotation="str"),
               READING_TABLES | {WITH_DATES}, bears_on_utis=True, http=True,
               help="How to read a date like 03/04/2026."),
        Option("decimal_mark", one_of("point", "comma", annotation="str"),
               READING_TABLES - {"ledger import", "track"} | {WITH_NUMBERS}, bears_on_utis=True,
               http=True,
               help="How to read a number like 1,234."),
        Option("end_is_last_day", FLAG, {HASHED}, bears_on_utis=True, http=True, batch_only=True,
               help="The table's end dates are last days of delivery."),
        Option("end_is_last_day", FLAG, {"verify", "agree"}, http=True, in_file=False,
               batch_only=True,
               help="The table's end dates are last days of delivery."),
    ],
    "Checking the input": [
        Option("schema", kinds.path("FILE|DIR"), READING_XML,
               help="Check against these XSDs instead of the built-in ones."),
        Option("strict", SWITCH, READING_XML | {"generate"}, bears_on_utis=True,
               help="Make an input's own warnings errors."),
        Option("lenient", SWITCH, READING_XML, bears_on_utis=True,
               help="Make schema errors warnings."),
        Option("max_size", kinds.SIZE, READING_XML | {"track"}, default=64 * 1024**2,
               help="Refuse larger documents: bytes, KiB, MiB or GiB."),
    ],
    "Running": [
        Option("dry_run", FLAG, WRITING | {"generate", "ledger upgrade"}, http=True,
               help="Show what a real run would do, and change nothing."),
        Option("jobs", number(1, 4096), READING_XML - {"agree", "serve"}, batch_only=True,
               help="Processes to use for a large batch. By default one for each core."),
        Option("config", FILE, COMMANDS, variable="CPML_UTI_CONFIG", in_file=False,
               in_settings=False,
               help="The settings file. By default cpml-uti.toml, if there is one."),
    ],
}
# fmt: on
OPTIONS = [option for options in TABLE.values() for option in options]


def options_of(command: str) -> dict[str, Option]:
    """By name, those of a command such as `stamp`, `ledger list` or `generate efet`.

    For `generate` alone, it gives those that any scheme takes.
    """
    names = _names_of(command)
    return {option.name: option for option in OPTIONS if not names.isdisjoint(option.commands)}


def _names_of(command: str) -> set[str]:
    """Each name by which a row may mean the command."""
    group, _, scheme_name = command.partition(" ")
    if group != "generate":
        return {command}
    if not scheme_name:
        return {group, HASHED, PREFIXED, WITH_DATES, WITH_NUMBERS}
    scheme = scheme_named(scheme_name)
    field_kinds = {field.kind for field in scheme.fields}
    traits = {
        HASHED: scheme.is_hashed,
        PREFIXED: scheme.has_lei_prefix,
        WITH_DATES: "date" in field_kinds,
        WITH_NUMBERS: "number" in field_kinds,
    }
    return {group, *(name for name, applies in traits.items() if applies)}


def settings_options() -> dict[str, Option]:
    """By keyword, the row that gives each attribute of `Settings`."""
    first: dict[str, Option] = {}
    for option in OPTIONS:
        if option.in_settings:
            first.setdefault(option.keyword, option)
    return first
