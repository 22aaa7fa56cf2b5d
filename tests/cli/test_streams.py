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


SAVING = {
    "demo": "demo --save-recording new.fif -o new.json",
    "estimate": "estimate a_raw.fif -o new.json --plot new.png --report new.html",
    "study": "estimate a_raw.fif b_raw.fif -o new.csv",
    "calibrate": "calibrate a_raw.fif -o new.json --plot new.png",
    "score": "score m.csv -o new.csv",
    "validate": "validate v.csv -o new.json",
    "rules fit": "rules fit m.csv --truth kss -o new.toml",
    "rules export": "rules export passive new",
}


@pytest.fixture
def inputs(cli, tmp_path):
    raw = vf.simulate_recording(20).pick(["AF3", "O1", "O2"])
    raw.save("a_raw.fif"), raw.save("b_raw.fif"), raw.trials.to_csv("log.csv", index=False)
    (tmp_path / "v.csv").write_text("participant,phase,recording,trials\np,1,a_raw.fif,log.csv\n")
    pd.DataFrame([{"participant": who, "kss": who, **ALERT} for who in range(4)]).to_csv("m.csv", index=False)


@pytest.mark.usefixtures("inputs")
@pytest.mark.parametrize("words", SAVING.values(), ids=SAVING)
def test_every_file_is_saved_before_anything_is_printed(cli, monkeypatch, words):
    saved = []
    monkeypatch.setattr(
        "vigilfuzzy.cli.terminal.print",
        lambda _, file, **__: file is sys.stdout and saved.append({path.name for path in Path().glob("new*")}),
        raising=False,
    )
    cli(*words.split())
    assert saved[0] >= {word for word in words.split() if word.startswith("new")}


@pytest.mark.usefixtures("inputs")
def test_a_pipe_that_is_closed_before_the_progress_bar_ends_loses_no_file():
    reading, writing = os.pipe()
    os.close(reading)
    run(*SAVING["study"].split(), stdout=writing, stderr=writing)
    os.close(writing)
    assert len(pd.read_csv("new.csv")) == 2
