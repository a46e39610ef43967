"""Tables as people save them, and files that are no tables."""

import os
import struct
import threading
from datetime import date

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.chart import BarChart
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from cpml_uti.sheets import delimited, source, workbook_survey
from tests.helpers.table_cases import (
    ACER,
    ACER_UTI,
    EFET,
    SECOND,
    SECOND_UTI,
    TABLES,
    UTI,
    as_csv,
    as_xlsx,
    codes,
    grid,
    only_error,
    run,
    saved,
    unzipped,
    utis,
    workbook,
    written,
    zipped,
)

SHEET = "xl/worksheets/sheet1.xml"
HEADER, ROW = (",".join(row) for row in grid(EFET))
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "windows-1252"]
NUMBERS = [
    ("1000.01", "1200000", "1300000"),
    ("1,000.01", "1,200,000.00", "1,300,000"),
    ("1.000,01", "1.200.000", "1.300.000,00"),
    ("1\xa0000,01", "1 200 000", "1300000,0"),
]


def refusal(table, **options):
    (record,) = run(table, **options)
    assert record.row is None
    return only_error(record)


def edited(data, part, old, new):
    members = unzipped(data)
    assert old in members[part]
    return zipped(members | {part: members[part].replace(old, new)})


@settings(derandomize=True, max_examples=80, deadline=None)
@given(st.data())
def test_ways_of_saving_combined(data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    is_workbook = pick(False, False, False, True)
    volume, *prices = pick(*NUMBERS, *[(1000.01, 1200000.0, 1300000)] * is_workbook)
    spelling = pick("%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y %H:%M", "%d-%b-%y", "")
    dates = {name: date.fromisoformat(text) for name, text in EFET.items() if "date" in name}
    terms = EFET | {name: f"{day:{spelling}}" if spelling else day for name, day in dates.items()}
    terms |= {"total_volume": volume, "Händler": pick("", "Müller; Söhne, €", 'a "b"\nc\td')}
    order = data.draw(st.permutations(list(terms)))
    header, *rows = grid(*({name: (terms | {"price": p})[name] for name in order} for p in prices))
    case, pad = pick(str, str.upper, str.title), pick("", " ", "\xa0")
    header = [case(name).replace("_", pick("_", " ", "")) for name in header]
    gap = pick([], [[]], [[""] * len(header)])
    titles = pick([], [["Trades, price; Q4"], []], [["Buyer", "all"]])
    rows = [[pad + c + pad if isinstance(c, str) else c for c in row] for row in [header, *rows]]
    rows = [*titles, rows[0], *gap, rows[1], *gap, rows[2], *gap]
    layout = pick(",", ";", "\t"), pick(*ENCODINGS), pick("\r\n", "\n")
    table = as_xlsx(rows) if is_workbook else as_csv(rows, *layout)

    records = run(table)
    assert [(record.uti, record.findings) for record in records] == [(UTI, []), (SECOND_UTI, [])]
    assert records[0].row == len(titles) + len(gap) + 2
    assert [(r.status, r.uti) for r in run(written(table))] == [("kept", UTI), ("kept", SECOND_UTI)]


def test_headers_as_the_sources_print_them():
    header = (
        "Buyer\u2019s ACER code|Seller's ACER code|Commodity|Delivery Start Date|Delivery End Date"
        "|Contract Type|Settlement method|Date of the Trade (without time)|Price|Price currency"
        "|Quantity Volume (Field 40)|Quantity Unit for Field 40|Delivery Point or zone"
    )
    assert utis(as_csv([header.split("|"), ACER.values()]), "acer") == [ACER_UTI]


@pytest.mark.parametrize(
    "text",
    [
        f"sep=,\r{HEADER}\r{ROW}\r",
        f"{HEADER}\n{ROW},\n{HEADER}\n",
        f"{HEADER},note\n{ROW}\n",
        f'{HEADER},note\n{ROW},5" pipe\n',
        f'{HEADER},note\n{ROW},"quoted" and not\n',
        f"{HEADER}\n" + ROW.replace("1000.01", ' "1,000.01" '),
        f"{HEADER}\n" + ROW.replace("1000.01", '"1,000.01" '),
    ],
)
def test_untidy_text(text):
    (record,) = run(text.encode())
    assert (record.uti, record.findings) == (UTI, [])


def test_rows_of_the_wrong_length():
    shifted = ROW.replace("1000.01", "1,000.01")
    table = f"{HEADER}\n{shifted}\n{ROW[:-7]}\n{ROW},\n".encode()
    long, short, padded = run(table)
    assert "more cells" in only_error(long).message
    assert (codes(short), codes(padded)) == (["row-length", "missing-field"], ["row-length"])
    assert "more cells" in only_error(run(written(table))[0]).message


def test_another_encoding_must_be_named():
    table = as_csv(grid(EFET | {"price_rate_reference_code": "Ťrh"}), encoding="cp1250")
    assert "--encoding" in refusal(table).message
    assert run(table, encoding="cp1250")[0].key["price_rate_reference_code"] == "Ťrh"


@pytest.mark.parametrize("encoding", ["utf-8", "windows-1252", "utf-16"])
@pytest.mark.parametrize("before_the_end", range(-3, 4))
def test_the_encoding_is_found_far_down_a_table(encoding, before_the_end, monkeypatch):
    """Also where a block of the file ends within the first letter that tells."""
    table = as_csv(grid(SECOND, EFET | {"price_rate_reference_code": "€ä€"}), encoding=encoding)
    place = table.index("€".encode(encoding).removeprefix(b"\xff\xfe"))
    step = 2 if encoding == "utf-16" else 1
    monkeypatch.setattr(delimited, "BLOCK", place + step * before_the_end)
    record = run(table)[1]
    if encoding == "windows-1252":  # which is read, but not trusted in a key field
        assert "'€ä€' would be hashed" in only_error(record).message
    else:
        assert record.key["price_rate_reference_code"] == "€ä€"


def test_a_byte_order_mark_wins_over_a_named_encoding_and_is_not_second_guessed():
    table = as_csv(grid(EFET | {"price_rate_reference_code": "ä"}), encoding="utf-8-sig")
    assert run(table, encoding="cp1250")[0].key["price_rate_reference_code"] == "ä"
    assert refusal(table.replace("ä".encode(), b"\xe4")).code == "unreadable"


def test_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_bytes, args=[as_csv(grid(EFET))])
    writer.start()
    assert utis(pipe) == [UTI]
    writer.join()


BOOK = as_xlsx(grid(EFET))
UNUSABLE = {
    "No such file": "nowhere.csv",
    "is a header": b"",
    "give --column": as_xlsx([]),
    "NUL": b"%PDF-1.7 \0 binary",
    "XLS workbook": b"\xd0\xcf\x11\xe0 old",
    "Row 2 has a quotation mark": f'{HEADER}\n"{ROW}\n{ROW}\n'.encode(),
    "Row 1 has a quotation mark": f'"{HEADER}\n{ROW}\n'.encode(),
    "damaged": BOOK[:-40],
    "no _rels/.rels": zipped({"content.xml": ""}),
    "DOCTYPE": edited(BOOK, SHEET, b"<worksheet", b"<!DOCTYPE a><worksheet"),
    "address": edited(BOOK, SHEET, b'r="A2"', b'r="2"'),
    "no visible sheet": edited(BOOK, "xl/workbook.xml", b'state="visible"', b'state="hidden"'),
    "one part": edited(
        BOOK, "xl/workbook.xml", b"</sheets>", b'<sheet name="B" id="rId1"/></sheets>'
    ),
}


@pytest.mark.parametrize("cause", UNUSABLE)
def test_an_unusable_file_is_one_failed_record(cause):
    assert cause in refusal(UNUSABLE[cause]).message


def test_a_zip_member_larger_than_it_says_is_refused():
    data = bytearray(BOOK)
    struct.pack_into("<I", data, data.index(b"PK\x01\x02") + 24, 1)
    assert "damaged" in refusal(bytes(data)).message
    struct.pack_into("<I", data, data.index(b"PK\x01\x02") + 24, 10**6)
    assert "misstated" in refusal(bytes(data)).message


def test_the_sheet_with_the_table_is_found_or_asked_for():
    book = workbook(grid(EFET))
    book.create_sheet("Notes", 0).append(["Buyer", "and more"])
    book.create_sheet("Empty")
    book.create_chartsheet("Chart").add_chart(BarChart())
    assert utis(saved(book)) == [UTI]
    other = book.create_sheet("Other")
    for row in grid(SECOND):
        other.append(row)
    assert "--sheet" in refusal(saved(book)).message
    assert "'Other'" in refusal(saved(book), sheet="Another").message
    assert utis(saved(book), sheet="Other") == [SECOND_UTI]
    other.sheet_state = "hidden"
    assert utis(saved(book)) == [UTI]


@pytest.mark.parametrize(("cell", "cause"), [("#N/A", "error"), ("=6*2", "no result")])
def test_a_cell_without_a_value_is_not_blank(cell, cause):
    table = as_xlsx(grid(EFET | {"currency": cell}, SECOND, EFET | {"price": cell}))
    for version in (table, written(table), written(table, out_format="csv")):
        first, second, third = run(version)
        assert cause in only_error(first).message
        assert (second.uti, only_error(third).path) == (SECOND_UTI, "price")


def test_formulas_count_by_their_saved_results(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(grid(EFET, EFET)):
            sheet.write_row(number, 0, row)
        sheet.write_formula("I2", "=600000*2", None, 1200000)
        sheet.write_formula("D2", '="Pow"&"er"', None, "Power")
        sheet.write_formula("I3", "=600000*2")
    calculated, placeholder = run(path)
    assert calculated.uti == UTI
    assert "no result" in only_error(placeholder).message


def test_a_merged_cell_is_in_each_of_its_rows():
    book = workbook(grid(EFET, SECOND, EFET | {"product": ""}))
    book.active.merge_cells("D2:D3")
    book.active.merge_cells("Y2:Z3")
    assert [record.key["product"] for record in run(saved(book))] == ["Power", "Power", ""]


def test_a_workbook_of_the_1904_system():
    book = workbook(grid(EFET | {"trade_date": date(2013, 11, 11)}))
    book.epoch = CALENDAR_MAC_1904
    assert utis(saved(book)) == [UTI]


def test_a_sheet_with_prefixes_and_no_addresses():
    rows = "".join(
        "<x:row>"
        + "".join(f'<x:c t="inlineStr"><x:is><x:t>{cell}</x:t></x:is></x:c>' for cell in row)
        + "</x:row>"
        for row in grid(EFET, SECOND)
    ).replace('"inlineStr"><x:is><x:t>1300000</x:t></x:is>', '"e"><x:v>#REF!</x:v>')
    namespace = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    sheet = f'<x:worksheet xmlns:x="{namespace}"><x:sheetData>{rows}</x:sheetData></x:worksheet>'
    first, second = run(zipped(unzipped(BOOK) | {SHEET: sheet}))
    assert (first.uti, only_error(second).path) == (UTI, "price")


@pytest.mark.parametrize("save", [as_csv, as_xlsx])
def test_the_limit_on_columns(save):
    def table(width):
        return save(grid(EFET | {f"note {n}": "x" for n in range(width - len(EFET))}))

    assert utis(table(1000)) == [UTI]
    assert "1,000 columns" in refusal(table(1001)).message


@pytest.mark.parametrize("save", [as_csv, as_xlsx])
@pytest.mark.parametrize("excess", [1, 500])
def test_the_limit_on_rows(save, excess, monkeypatch, tmp_path):
    monkeypatch.setattr(source, "MAX_ROWS", 3)
    assert len(run(save([["title"], *grid(*[EFET] * 3)]))) == 3
    assert refusal(save(grid(*[EFET] * (3 + excess))), out=tmp_path / "o.csv").code == "too-large"
    assert not list(tmp_path.iterdir())


def test_one_row_past_two_million_is_too_many():
    assert "2,000,000 rows" in refusal(HEADER.encode() + b"\nx" * 2_000_001).message


def test_a_line_break_in_a_cell_is_not_a_row(monkeypatch):
    monkeypatch.setattr(source, "MAX_ROWS", 1)
    assert utis(as_csv(grid(EFET | {"note": "a\nb\nc"}))) == [UTI]
    assert refusal(as_csv(grid(EFET | {"note": "\n" * 131_073}))).code == "unreadable"


def test_the_limit_on_unpacked_size(monkeypatch):
    size = sum(map(len, unzipped(BOOK).values()))
    monkeypatch.setattr(source, "MAX_UNPACKED", size)
    assert utis(BOOK) == [UTI]
    monkeypatch.setattr(source, "MAX_UNPACKED", size - 1)
    assert refusal(BOOK).code == "too-large"


def test_a_stray_cell_cannot_exhaust_memory(monkeypatch):
    book = workbook(grid(EFET))
    book.active["ALL1000000"] = "stray"
    assert "stray cell" in refusal(saved(book)).message
    monkeypatch.setattr(workbook_survey, "MAX_AREA", 2 * len(EFET))
    assert utis(BOOK) == [UTI]


def test_the_limits_on_a_line_and_a_cell():
    def table(note):
        return as_csv(grid(EFET | {"note": note}))

    assert utis(table("x" * 131_072)) == [UTI]
    assert "131,072 characters" in refusal(table("x" * 131_073)).message
    assert "4 MiB" in refusal(table("x" * delimited.MAX_LINE)).message


@settings(derandomize=True, max_examples=80, deadline=None)
@given(
    st.integers(0, 260), st.integers(0, 3), st.binary(max_size=3) | st.sampled_from([b'"', b"\n"])
)
def test_any_damage_gives_records_that_explain_themselves(place, lost, added):
    data = as_csv(grid(EFET))
    for record in run(data[:place] + added + data[place + lost :]):
        assert record.uti or any(finding.severity == "error" for finding in record.findings)


def test_a_workbook_whose_parts_lie_at_the_root():
    book = (TABLES.parent / "faults" / "workbook-at-root" / "trades.xlsx").read_bytes()
    (record,) = run(book, "acer")
    assert record.key_data == (
        "A0001234X.DEB0005678Y.NLFWELP2026-03-028.01500EUR1.0000000000MW"
        "10YNL----------L2026-04-012026-04-30"
    )
    announced = edited(book, "sharedStrings.xml", b'uniqueCount="', b'uniqueCount="99999999')
    assert "more texts than it holds" in refusal(announced).message
    twice = edited(book, "_rels/.rels", b"/extended-properties", b"/officeDocument")
    assert "it names 2 workbooks" in refusal(twice).message
