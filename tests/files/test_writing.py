import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vigilfuzzy as vf
from vigilfuzzy.files.writing import GrowingFile, csv_text, json_text, replacing, undefused, write_text


def test_a_failed_write_leaves_the_old_file_and_no_temporary_file(tmp_path):
    write_text(path := tmp_path / "a.csv", "old")

    def fail():
        with replacing(path) as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail()
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.csv", "old")]


def test_an_impossible_place_is_one_clear_error(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(vf.FileError, match="cannot be written"):
        write_text(tmp_path / "file" / "a.csv", "")


def test_text_cannot_become_a_formula_and_numbers_stay_numbers():
    table = pd.DataFrame({"=name": ["=1+1", " @SUM(A1)", "a\r=1"], "uv": [-1.5, 2, None]})
    assert csv_text(table) == "'=name,uv\n'=1+1,-1.5\n' @SUM(A1),2.0\na =1,\n"


@given(st.text("=+-@ab1", min_size=1))
def test_defused_text_comes_back(text):
    assert undefused(csv_text(pd.DataFrame([text]), header=False).strip()) == text


def test_json_is_strict():
    assert json_text({"a": float("nan"), "b": [float("inf")]}, indent=None) == '{"a": null, "b": [null]}\n'


def test_a_growing_file_is_readable_at_once_and_never_replaces_another(tmp_path):
    log = GrowingFile(tmp_path / "log.csv", "a\n")
    log.append("1\n")
    with pytest.raises(vf.FileError):
        GrowingFile(tmp_path / "log.csv", "b\n")
    assert (tmp_path / "log.csv").read_text() == "a\n1\n"
    log.close()
