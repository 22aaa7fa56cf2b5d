import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import make_raw, noise
from vigilfuzzy.io.raw.markers import find_markers
from vigilfuzzy.io.raw.triggers import trigger_events

CODES = [2, 1, 1, 3, 1, 2]
STARTS = [128 * (at + 1) for at in range(len(CODES))]


def pulses(codes=CODES, rest=0, width=4):
    channel = np.full(128 * (len(codes) + 2), rest)
    for at, code in enumerate(codes, 1):
        channel[128 * at :][:width] = code
    return channel


def events(channel, sfreq=128, **options):
    starts, codes = trigger_events(channel, sfreq, **options)
    return list(zip(starts.tolist(), map(float, codes), strict=True))


@given(
    st.lists(st.integers(1, 15), min_size=2, max_size=20),
    st.sampled_from([(0, 0), (255, 0), (-1, 0), (0xFFFF, 0), (0, 0xFF00), (255, 0xFF00), (0, 0x80), (0, 0x1000)]),
    st.integers(1, 20),
)
def test_pulses_give_their_codes_wherever_the_port_rests(codes, port, width):
    rest, idle_lines = port
    assert events(pulses(codes, rest, width) | idle_lines) == [(128 * at, code) for at, code in enumerate(codes, 1)]


@given(st.lists(st.integers(1, 254), min_size=2, max_size=10), st.integers(1, 255), st.sampled_from([0, 255]))
def test_lines_that_switch_a_sample_late_make_no_further_event(codes, late_lines, rest):
    channel = pulses(codes, rest, width=6)
    found = events(channel & ~late_lines | np.roll(channel, 1) & late_lines)
    assert [code for _, code in found] == codes
    assert all(0 <= start - 128 * at <= 1 for at, (start, _) in enumerate(found, 1))


@pytest.mark.parametrize("codes", [[1, 3, 1, 3, 1, 3], [2, 1, 2, 1, 4, 1], [20, 10, 20, 10, 20, 10]])
@pytest.mark.parametrize("before", [0, 1])
def test_codes_held_until_the_next_are_each_an_event(codes, before):
    channel = np.repeat([0] * before + codes, 128)
    assert events(channel, bits=0xFFFF) == [(128 * at, code) for at, code in enumerate(codes, before)]


def test_a_port_whose_lines_all_drop_marks_the_drops():
    assert events(pulses([0, 0], rest=255)) == [(128, 255), (256, 255)]


def test_one_sample_codes_side_by_side_are_both_kept():
    assert events([0, 0, 1, 3, 0, 0, 1, 0, 1, 0, 0]) == [(2, 1), (3, 3), (6, 1), (8, 1)]


def test_codes_need_not_be_whole_and_a_constant_is_no_event():
    assert events(pulses([1.5, 2.5], rest=0.0)) == [(128, 1.5), (256, 2.5)]
    assert events(np.full(500, 7)) == []


@pytest.mark.parametrize("signal", [noise(10, uv=300), noise(10, uv=2).round() + 900, noise(10) * 1e-6])
def test_an_analogue_input_has_no_markers(signal):
    assert not find_markers(make_raw([noise(10), signal * 1e6], ["Cz", "Trigger"], kinds=["eeg", "stim"])).labels


@pytest.mark.parametrize("name", ["DIG DTRIG", "Marker Channel", "TTL", "Event code"])
def test_further_names_of_marker_channels(name):
    markers = find_markers(make_raw([noise(8), pulses()], ["Cz", name]))
    assert ((markers.onsets_s * 128).tolist(), list(map(int, markers.labels))) == (STARTS, CODES)


@pytest.mark.parametrize(("rest", "idle_lines"), [(255, 0), (-1, 0), (0, 0xF0)])
def test_codes_may_last_longer_than_the_rests_between_them(rest, idle_lines):
    assert events(pulses(CODES * 5, rest, width=120) | idle_lines)[:6] == list(zip(STARTS, CODES, strict=True))
