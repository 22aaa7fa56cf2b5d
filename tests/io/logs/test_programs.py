"""Thirty trials, 1.5 s apart from 2 s on. Every third is a target, and nine of those get a press after 400 ms."""

import numpy as np
import pytest

import vigilfuzzy as vf
from tests.helpers import TABLE_WAYS

TRIALS = [(2 + 1.5 * at, at % 3 == 2, at % 3 == 2 and at < 29) for at in range(30)]


def presentation():
    rows = [
        "Scenario - uhr",
        "Logfile written - 03/03/2025 10:00:00",
        "",
        "Subject,Trial,Event Type,Code,Time,TTime,Uncertainty,Duration,Uncertainty,Stim Type",
        "",
    ]
    for at, (onset_s, target, pressed) in enumerate(TRIALS):
        rows.append(f"Jürg,{at},Picture,{2 if target else 1},{onset_s * 1e4:.0f},0,1,1000,2,other")
        rows += [f"Jürg,{at},Response,2,{onset_s * 1e4 + 4000:.0f},4000,1"] * pressed
        rows += [f"Jürg,{at},Pulse,255,{onset_s * 1e4 + 9000:.0f},9000,0"] * (at % 2)
    return [*rows, "", "Event Type,Code,Type,Response,RT,RT Uncertainty,Time", "Picture,2,hit,2,4000,2,50000"]


def inquisit():
    rows = (
        f"{'jump' if target else 'tick'},{1000 * at_s:.0f},{57 * pressed},{400 if pressed else 1500}"
        for at_s, target, pressed in TRIALS
    )
    return ["trialcode,timestamp,response,latency", *rows]


def psychopy():
    rows = (
        f"{'space' if target else 'None'},{at_s - 0.5},{at_s},{at_s + 0.2},{'space,1,0.2' if pressed else 'None,1,'}"
        for at_s, target, pressed in TRIALS
    )
    return ["corrAns,fixation.started,stim.started,key_resp.started,key_resp.keys,key_resp.corr,key_resp.rt", *rows]


def bids():
    rows = ["onset,duration,trial_type"]
    for at_s, target, pressed in TRIALS:
        rows += [f"{at_s},0.2,{'rare' if target else 'common'}", *[f"{at_s},0.4,button response"] * pressed]
    return rows


@pytest.mark.parametrize("way", TABLE_WAYS)
@pytest.mark.parametrize(("rows", "target"), [(presentation, 2), (inquisit, "jump"), (psychopy, None), (bids, "rare")])
def test_each_programs_log_gives_the_true_trials_however_it_was_saved(tmp_path, rows, target, way):
    (path := tmp_path / "log.txt").write_bytes(TABLE_WAYS[way]("\n".join(rows()) + "\n"))
    trials = vf.read_trials(path, target=target)
    np.testing.assert_allclose(trials[["onset_s", "target", "responded"]].to_numpy(dtype=float), TRIALS)
    np.testing.assert_allclose(trials["rt_ms"].dropna(), [400] * 9)


def test_a_log_without_onsets_says_that_only_they_are_missing(tmp_path):
    (path := tmp_path / "a.iqdat").write_text("trialcode\tresponse\tlatency\njump\t57\t400\ntick\t0\t900\n")
    with pytest.raises(vf.FileError, match="only the onsets are missing"):
        vf.read_trials(path, target="jump")


def test_reaction_times_that_outlast_their_trials_are_pointed_out(tmp_path):
    rows = (f"{at_s},{target},{(at_s + 0.4) * pressed}" for at_s, target, pressed in TRIALS)
    (path := tmp_path / "log.csv").write_text("\n".join(["onset_s,target,rt_s", *rows]))
    with pytest.warns(vf.VigilfuzzyWarning, match="longer than the time to the next trial"):
        vf.read_trials(path)


@pytest.mark.parametrize(("decimals", "sfreq"), [(0, 128), (1, 500), (2, 512), (1, 333)])
def test_an_exact_sample_column_wins_over_rounded_onsets(tmp_path, decimals, sfreq):
    samples = np.round(sfreq * (2 + 1.37 * np.arange(200) + np.random.default_rng(0).uniform(0, 0.1, 200)))
    rows = (f"{sample / sfreq:.{decimals}f}\ttarget\t{sample:.0f}\t0.4" for sample in samples)
    (path := tmp_path / "events.tsv").write_text("\n".join(["onset\ttrial_type\tsample\tresponse_time", *rows]))
    np.testing.assert_allclose(vf.read_trials(path)["onset_s"], samples / sfreq)


@pytest.mark.parametrize("keyboard", ["key_resp", "kb", "answer"])
@pytest.mark.parametrize("stimulus", ["stim", "position", "visibleHand", "portrait", "trial_image", "monkey"])
def test_psychopys_stimulus_is_found_whatever_the_components_are_called(tmp_path, stimulus, keyboard):
    others = ["fixCross", "ISI_2", "parallelPort", "main_trial"]
    header = ["corrAns", *(f"{name}.started" for name in (stimulus, *others, keyboard))]
    header += [f"{keyboard}.{field}" for field in ("keys", "corr", "rt")]
    rows = [["space", 2, *[2.5] * 4, 3, "space", 1, 0.2], ["None", 5, *[5.5] * 4, 6, "None", 1, ""]]
    (tmp_path / "log.csv").write_text("\n".join(",".join(map(str, row)) for row in (header, *rows)))
    trials = vf.read_trials(tmp_path / "log.csv")
    assert (trials["onset_s"].tolist(), trials["rt_ms"][0]) == ([2, 5], pytest.approx(1200))


def test_jspsychs_space_bar_counts_when_only_the_keys_are_mapped(tmp_path):
    (tmp_path / "log.csv").write_text('time_elapsed,kind,rt,response\n1000,jump,400," "\n2000,tick,null,null\n')
    columns = {"onset_ms": "time_elapsed", "target": "kind=jump", "responded": "response"}
    trials = vf.read_trials(tmp_path / "log.csv", columns)
    assert (trials["responded"].tolist(), trials["rt_ms"][0]) == ([True, False], 400)


def test_a_psychopy_trial_without_the_start_of_its_stimulus_is_pointed_out(tmp_path):
    header, first, *rest = psychopy()
    (tmp_path / "log.csv").write_text("\n".join([header, first.replace(",2.0,", ",,"), *rest]))
    with pytest.warns(vf.VigilfuzzyWarning, match="stim.started is missing in 1 of the trials"):
        assert vf.read_trials(tmp_path / "log.csv")["onset_s"][:2].tolist() == [2.2, 3.5]
