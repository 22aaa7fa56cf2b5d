import contextlib
import gzip

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vigilfuzzy as vf
from tests.helpers import TABLE_WAYS
from vigilfuzzy.errors import collecting_warnings
from vigilfuzzy.files import bulk
from vigilfuzzy.files.decoding import as_utf8
from vigilfuzzy.files.table import parse_table, read_table

TEXT = 'name,onset_s,uv\n"Zoë, B",1.5,-3\nµ,2.25,\nc,1000,4e-3\n'


def parsed(data):
    return parse_table(as_utf8(data, "t"), "t", lambda cell: cell.lower() in ("a", "b"))


@pytest.mark.parametrize(
    "save", [*TABLE_WAYS.values(), lambda text: gzip.compress(text.encode())], ids=[*TABLE_WAYS, "gzip"]
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, save):
    (tmp_path / "t.csv").write_bytes(save(TEXT))
    table = read_table(tmp_path / "t.csv", ["onset_s"])
    names, expected = [table.require("onset_s"), table.require("uv")], [[1.5, 2.25, 1000], [-3, np.nan, 0.004]]
    assert table.texts(table.require("name")) == ["Zoë, B", "µ", "c"]
    np.testing.assert_array_equal([table.numbers(name) for name in names], expected)
    np.testing.assert_array_equal(table.matrix(names)[0], expected)


def test_a_workbook_reads_as_a_table(tmp_path):
    workbook = openpyxl.Workbook()
    sheet = workbook.create_sheet()
    for row in (["A title"], [], ["Onset (s)", "target"], [1.5, True], [2, False]):
        sheet.append(row)
    workbook.save(tmp_path / "t.xlsx")
    table = read_table(tmp_path / "t.xlsx", ["onset_s"])
    assert (table.numbers(table.require("onset_s")).tolist(), table.texts("target")) == ([1.5, 2], ["True", "False"])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b'a,b\n"1,234.5",1\n"2,000",1\n', [1234.5, 2000]),
        (b"a;b\n1.234,5;1\n2,000;1\n", [1234.5, 2]),
        (b"a;b\n1,234;1\n", [1.234]),
    ],
)
def test_the_other_cells_settle_what_a_separator_means(content, expected):
    assert parsed(content).numbers("a").tolist() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a\tb\n1,234\t5\n", "line 2, column 'a': '1,234' is ambiguous"),
        (b"a;b\n9.543;5\n", "'9.543' is ambiguous"),
        (b"a,b\n1,2\n\nx,2\n", "line 4, column 'a': 'x' is not a number"),
        (b"a,b\n1,2\n1,5,2,5\n", "line 3: the row has 4 cells, but the header has 2"),
        (b"a,A\n1,2\n", "2 columns named 'a'"),
        (b"PK\x03\x04junk", "cannot be read as a workbook"),
        (b"\x1f\x8bjunk", "truncated or damaged"),
        (b" \n,,\n", "contains no table"),
    ],
)
def test_what_is_ambiguous_or_broken_names_its_cause(tmp_path, content, message):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(vf.FileError, match=message):
        read_table(tmp_path / "t.csv", "ab").matrix(["a"])


numbers = st.floats(-1e9, 1e9).map(lambda value: round(value, 4))


@given(st.lists(st.tuples(numbers, numbers), min_size=1, max_size=20), st.sampled_from(list(TABLE_WAYS.values())))
def test_numbers_survive_any_way_of_saving(rows, save):
    table = parsed(save("a,b\n" + "".join(f"{a:.4f},{b:.4f}\n" for a, b in rows)))
    names = [table.require("a"), table.require("b")]
    np.testing.assert_allclose(table.matrix(names)[0].T, rows, rtol=1e-12)
    np.testing.assert_array_equal(np.transpose([table.numbers(name) for name in names]), rows)


@settings(max_examples=300)
@given(st.binary(max_size=60) | st.text('ab1.,;"\t\r\n -e', max_size=60).map(str.encode))
def test_any_bytes_give_a_table_or_our_error(content):
    with contextlib.suppress(vf.FileError), collecting_warnings():
        table = parsed(content)
        assert len(table.frame()) in (0, len(table.rows))
        assert table.matrix([table.require("a")])[0].shape[0] == 1


def test_a_large_table_is_the_same_in_segments(monkeypatch):
    monkeypatch.setattr(bulk, "_CHUNK_BYTES", 50)
    values, (labels,) = parsed(b"a,b\n" + b"".join(b"%d,x%d\n" % (n, n) for n in range(100))).matrix(["a"], ["b"])
    assert (values[0].tolist(), labels) == (list(range(100)), [f"x{n}" for n in range(100)])


def test_a_stray_byte_spares_the_rest_and_another_script_is_pointed_out():
    assert parsed("a,b\nZoë Gîmâ,1\n".encode() + b"\xe9,2\n").texts("a")[0] == "Zoë Gîmâ"
    with pytest.warns(vf.VigilfuzzyWarning, match="save it as UTF-8"):
        assert parsed("a,b\nЖюль,1\n".encode("cp1251")).numbers("b").tolist() == [1]


def test_old_mac_line_ends_beside_a_line_feed_in_a_cell():
    assert parsed(b'a,b\r"x\ny",1\r' + b",2\r" * 5).numbers("b").tolist() == [1, 2, 2, 2, 2, 2]
