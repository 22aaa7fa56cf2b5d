from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from tests.helpers import TABLE_WAYS
from vigilfuzzy.io.events.blocks import Block, find_blocks
from vigilfuzzy.io.recordings.recording import open_recording
from vigilfuzzy.result.intervals import block_table

TABLE = "start_s,end_s,block\n10.5,100,rested\n130,240,tired\n"


def laid(raw, blocks, **options):
    windows = vf.estimate_vigilance(raw, blocks=blocks, window_s=60, **options).windows
    return windows[["start_s", "end_s", "block"]].to_numpy().tolist()


def test_windows_lie_inside_annotations_with_a_length(alert):
    alert.annotations.append([10, 130], [90, 200], ["Rested", "tired"])
    expected = [[10, 70, "rested"], [70, 100, "rested"], [130, 190, "tired"], [190, 240, "tired"]]
    assert laid(alert, ["rested", "tired"]) == expected


def test_a_start_marker_holds_until_the_next_and_a_block_can_come_again(alert):
    alert.annotations.append([20, 70, 170], 1 / 128, ["Stimulus/S 11", "Stimulus/S 12", "Stimulus/S 11"])
    expected = [[20, 70, "11"], [70, 130, "12"], [110, 170, "12"], [170, 230, "11"], [210, 240, "11"]]
    assert laid(alert, [11, 12], step_s=40) == expected


@pytest.mark.parametrize("save", TABLE_WAYS.values(), ids=TABLE_WAYS)
def test_a_table_reads_the_same_however_it_was_saved(alert, tmp_path, save):
    (tmp_path / "b.csv").write_bytes(save(TABLE))
    assert find_blocks(open_recording(alert), str(tmp_path / "b.csv")) == [
        Block(10.5, 100, "rested"),
        Block(130, 240, "tired"),
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(0, 100, "a"), (50, 200, "b")], "'a' and 'b' overlap at 50 s"),
        ([(0, 100, "a"), (200, 150, "b")], "Block 2 needs"),
        ([(0, 100, None)], "Block 1 needs a name"),
        ([(10_000, 90_000, "a")], "No block lies inside"),
    ],
)
def test_bad_blocks_are_refused(alert, rows, message):
    with pytest.raises(vf.InputError, match=message):
        laid(alert, pd.DataFrame(rows, columns=["start_s", "end_s", "block"]))


def test_the_interval_of_a_difference_holds_only_what_the_scale_allows(alert_result):
    scores = {"start_s": 0, "end_s": 120, "block": list("aaab"), "vigilance": [9.6, 8.0, 0.4, 2.0]}
    windows = pd.DataFrame(scores).eval("vigilance_low = vigilance\nvigilance_high = vigilance")
    table = block_table(replace(alert_result, windows=windows))
    assert (table["95% CI"][0], table["minus a"][1]) == ("0.0 to 10.0", "-4.0 (-8.0 to 2.0)")


@pytest.mark.parametrize(
    ("scores", "text"), [([10, 10, 10, 6, 6, 6], "-4.0"), ([10] * 6, "+0.0"), ([9, 9.01, 9, 9, 9, 9], "+0.0")]
)
def test_a_difference_is_never_printed_with_an_interval_of_no_width(alert_result, scores, text):
    windows = pd.DataFrame({"start_s": 0, "end_s": 120, "block": list("aaabbb"), "vigilance": scores}).eval(
        "vigilance_low = vigilance\nvigilance_high = vigilance"
    )
    assert (
        block_table(replace(alert_result, windows=windows))["minus a"][1]
        == f"{text} (no CI, as the scores do not vary)"
    )


def test_an_unknown_name_lists_the_markers(alert):
    with pytest.raises(vf.InputError, match="No marker matches the block 'rested'. Markers found"):
        laid(alert, "rested")


@pytest.mark.parametrize("rules", ["graded", "passive"])
def test_the_summary_and_the_report_compare_the_blocks(cli, tmp_path, rules):
    raw = vf.simulate_recording(720, vigilance=[9] * 50 + [4] * 50, noise_uv=6)
    raw.annotations.append([0, 360], 0, ["rested", "<tired>"])
    raw.save("r_raw.fif")
    ran = cli(
        "estimate", "r_raw.fif", "--rules", rules, "--blocks", "rested,<tired>", "-o", "r.json", "--report", "r.html"
    )
    result = vf.load_result("r.json")
    rested, tired = result.windows.groupby("block", sort=False)["vigilance"].mean()
    line = next(line for line in ran.stdout.splitlines() if line.startswith("<tired>"))
    change, low, _, high = line.replace("(", "").replace(")", "").split()[-4:]
    assert float(change) == pytest.approx(tired - rested, abs=0.05)
    assert float(low) < float(change) < float(high) < 0
    assert "<td>&lt;tired&gt;</td>" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert np.isnan(result.plot().axes[0].lines[0].get_ydata()).sum() == 1


def test_a_bids_event_with_a_duration_is_a_block_that_ends_there(alert, tmp_path):
    alert.save(tmp_path / "sub-01_task-x_eeg.fif")
    rows = "onset,duration,trial_type\n10,90,rested\n12,n/a,target\n130,50,tired\n200,n/a,rested\n"
    (tmp_path / "sub-01_task-x_events.tsv").write_text(rows.replace(",", "\t"))
    blocks = find_blocks(open_recording(tmp_path / "sub-01_task-x_eeg.fif"), ["rested", "tired"])
    assert blocks == [Block(10, 100, "rested"), Block(130, 180, "tired"), Block(200, 240, "rested")]


def test_the_pooled_row_ignores_the_blinks_and_the_spectrum_between_the_blocks():
    raw = vf.simulate_recording(360, vigilance=[10] * 8 + [0] * 26 + [10] * 8)
    blocks = pd.DataFrame({"start_s": [0, 300], "end_s": [60, 360], "block": ["a", "b"]})
    result = vf.estimate_vigilance(raw, blocks=blocks, indicators="bands")
    windows, pooled = result.windows, result.pooled
    assert (pooled["blink_count"], pooled["level"]) == (windows["blink_count"].sum(), "high")
    for name in ("blink_rate_per_min", "alpha_share_pct"):
        assert pooled[name] == pytest.approx(windows[name].mean(), rel=0.05)


@pytest.mark.parametrize(("period_s", "is_hidden"), [((0, 180), True), ((240, 420), False)])
def test_a_calibration_in_the_tired_block_gets_a_caution(period_s, is_hidden):
    raw = vf.simulate_recording(480, vigilance=[4] * 20 + [9.5] * 20, noise_uv=5)
    blocks = pd.DataFrame({"start_s": [0, 240], "end_s": [240, 480], "block": ["tired", "rested"]})
    result = vf.estimate_vigilance(raw, rules="personal", blocks=blocks, settings={"baseline_s": period_s})
    assert ("The target ERP in the block 'rested' is" in result.summary()) == is_hidden
