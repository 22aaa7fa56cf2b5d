"""What the command does to its standard streams, in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import vigilfuzzy as vf
from tests.helpers import ALERT


def run(*words, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([sys.executable, "-m", "vigilfuzzy", *map(str, words)], check=False, **options)


def test_piped_output_is_utf8_under_any_code_page(tmp_path):
    pd.DataFrame([{"who": name, **ALERT} for name in ("田中", "佐藤")]).to_csv(tmp_path / "m.csv", index=False)
    printed = run("score", tmp_path / "m.csv", env=os.environ | {"PYTHONIOENCODING": "cp1252"}).stdout.decode()
    assert [line.split()[0] for line in printed.splitlines()[1:]] == ["田中", "佐藤"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
def test_a_full_standard_output_is_one_line():
    with Path("/dev/full").open("w") as full:
        ran = run("rules", "list", stdout=full)
    assert (ran.returncode, ran.stderr.count(b"\n"), b"cannot be written" in ran.stderr) == (2, 1, True)


def test_the_published_recipe_prints_no_other_librarys_notice(tmp_path):
    vf.simulate_recording(15).pick(["AF3", "O1", "O2"]).save(tmp_path / "r_raw.fif")
    ran = run("estimate", tmp_path / "r_raw.fif", "--published")
    assert (ran.stdout.split(b":")[0], ran.stderr) == (b"r_raw.fif (simulated)", b"")
