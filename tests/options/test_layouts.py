"""Layouts in the settings file. FUZZ_EXAMPLES=N tries more of them."""

import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpml_uti import SetupError
from cpml_uti.options.file import SettingsFile
from cpml_uti.options.layouts import OPTIONS, RECAP_FIELDS
from tests.helpers.reconciling import ALDER, ROW, run, table, trade


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("layouts = 1", "each layout must be a table"),
        ("[layout.oak]", "nearest is layouts"),
        ("[layouts]\nparty = 'A'", r"layouts.party must be a table"),
        ("[layouts.oak.columns]\nprize = 'P'", "layouts.oak.columns takes no key 'prize'.* price"),
        ("[layouts.oak]\ndecimal_mark = ','", "takes point or comma"),
        ("[layouts.oak.fixed]\ncapacity = 1.5", "layouts.oak.fixed.capacity takes text"),
        ("[layouts.oak.fixed]\ncurrency = ' '", "is blank"),
        ("[layouts.oak.words]\nB = 'buy'", "layouts.oak.words takes no key 'B'"),
        ("[layouts.oak.words.side]\nB = 'buy'\nb = 'sell'", "stands twice"),
        ("out = 2026-03-02\nstrict = 1", "strict takes"),
        ("ledger = 'a'\n[ledger.list]", "ledger list"),
    ],
)
def test_a_wrong_layout_is_refused_with_its_place(tmp_path, text, said):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(SetupError, match=said):
        SettingsFile(str(tmp_path / "s.toml"))


_FIELDS = st.sampled_from(RECAP_FIELDS)
_TEXTS = st.sampled_from([*ROW, *ROW.values(), "", "buy", "comma", "dmy", "utf-16", "1e999"])
_VALUES = _TEXTS | st.text(max_size=8) | st.integers() | st.dates()
_BY_FIELD = st.dictionaries(_FIELDS, _VALUES, max_size=3)
_WORDS = st.dictionaries(_TEXTS, _VALUES | _BY_FIELD, max_size=3)
_ANYTHING = st.recursive(
    _VALUES | st.floats() | st.booleans(),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(_FIELDS | st.sampled_from(["columns", "fixed", "words", *OPTIONS]), inner)
    ),
    max_leaves=5,
)
_LAYOUTS = st.fixed_dictionaries(
    {},
    optional={
        "columns": st.dictionaries(_FIELDS, st.sampled_from([*ROW, ""]), max_size=2),
        "fixed": _BY_FIELD,
        "words": st.dictionaries(_FIELDS, _WORDS, max_size=3),
        "party": st.just(ALDER) | _VALUES,
        "decimal_mark": st.just("comma"),
    },
)


@settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", "40")),
    derandomize=True,
    database=None,
    deadline=None,
)
@given(_LAYOUTS | _ANYTHING | st.dictionaries(st.sampled_from(OPTIONS), _VALUES, max_size=1))
def test_any_layout_gives_a_set_up_error_or_a_record_for_each_side(layout):
    try:
        records = run([trade()], [table(ROW)], layouts={"x": layout}, their_layout="x")
    except SetupError:
        return
    assert sum(bool(one.ours) for one in records) == sum(bool(one.theirs) for one in records) == 1
