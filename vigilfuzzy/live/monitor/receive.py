"""Feed a monitor from LSL streams that may come, go and come back."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.core.trials import EARLIEST_UNIX_S
from vigilfuzzy.display.wording import clock_time
from vigilfuzzy.errors import InputError, check_choice, listing, warn
from vigilfuzzy.io.recordings.units import VOLTS
from vigilfuzzy.live import lsl
from vigilfuzzy.live.monitor.monitor import Monitor, Update

_OPEN_S = 1.0
_PAUSE_S = 0.02
_CHUNK = 4096
_DEAF_S = 5.0
_UNITS = {"volts": "V", "v": "V", "millivolts": "mV", "mv": "mV"}


class Streams:
    """The EEG stream and every marker stream in reach, or those of the given names."""

    def __init__(self, eeg: str | None, markers: str | None, *, network: bool) -> None:
        self._pylsl, self._network = lsl.load(network=network), network
        self._errors = (self._pylsl.util.LostError, self._pylsl.util.TimeoutError)
        self._eeg_finder = self._pylsl.ContinuousResolver(*(("name", eeg) if eeg else ("type", "EEG")), forget_after=2)
        self._marker_finder = self._pylsl.ContinuousResolver(*(("name", markers) if markers else ()), forget_after=2)
        self._named_markers = markers is not None
        self._eeg: Any = None
        self._marker_inlets: dict[str, Any] = {}
        self._layout: tuple[list[str], float] | None = None
        self._unit, self._heard_at = "uV", time.monotonic()

    def wait(self, wait_s: float) -> tuple[list[str], float]:
        """Return the channels and the rate of the EEG stream, once there is one."""
        deadline = time.monotonic() + wait_s
        while self._layout is None:
            if time.monotonic() > deadline:
                where = "the network" if self._network else "this machine (--network looks further)"
                raise InputError(f"No EEG stream was found on {where}. Start the headset's, or: vigilfuzzy replay FILE")
            time.sleep(_PAUSE_S)
            self._connect()
        return self._layout

    def unix_offset_s(self) -> float:
        """Return what turns a time on LSL's clock into Unix time."""
        return float(time.time() - self._pylsl.local_clock())

    def feed(self, monitor: Monitor, units: str | None) -> list[Update]:
        """Pass on whatever has come."""
        self._connect()
        samples, stamps = self._pull(self._eeg) if self._eeg else ([], np.zeros(0))
        # Markers are pulled second, so that none that came before these samples is still on its way.
        for inlet in list(self._marker_inlets.values()):
            for (label, *_), stamp in zip(*self._pull(inlet), strict=True):
                monitor.feed_marker(label, stamp)
        if stamps.size:
            self._heard_at = time.monotonic()
        else:
            time.sleep(_PAUSE_S)
            # A cable that is pulled ends no connection, and the stream may come back as a new one.
            self._eeg = None if time.monotonic() - self._heard_at > _DEAF_S else self._eeg
        return monitor.feed_samples(np.array(samples, dtype=float) * VOLTS[units or self._unit] * 1e6, stamps)

    def _pull(self, inlet: Any) -> tuple[list[Any], Floats]:
        try:
            values, stamps = inlet.pull_chunk(max_samples=_CHUNK)
        except self._errors:
            self._eeg = None if inlet is self._eeg else self._eeg
            self._marker_inlets = {uid: other for uid, other in self._marker_inlets.items() if other is not inlet}
            return [], np.zeros(0)
        # Some programs, muse-lsl among them, stamp with Unix time while the rest use LSL's clock.
        unix = bool(stamps) and stamps[0] > EARLIEST_UNIX_S
        return values, np.array(stamps) - (time.time() - self._pylsl.local_clock() if unix else 0)

    def _connect(self) -> None:
        for info in self._marker_finder.results():
            wanted = self._named_markers or "marker" in info.type().lower()
            if wanted and info.uid() not in self._marker_inlets and (inlet := self._open(info)):
                self._marker_inlets[info.uid()] = inlet
        if self._eeg is not None:
            return
        found = self._eeg_finder.results()
        if self._layout is None and len(names := {info.name() for info in found}) > 1:
            raise InputError(f"There are several EEG streams ({listing(sorted(names))}); choose one with --stream.")
        for inlet in filter(None, map(self._open, found)):
            with suppress(*self._errors):
                self._adopt(inlet)

    def _adopt(self, inlet: Any) -> None:
        info = inlet.info(_OPEN_S)
        labels = _described(info, "label")
        layout = [label or f"Ch{number}" for number, label in enumerate(labels, 1)], float(info.nominal_srate())
        if self._layout is None:
            # Only this stream may take its own place: another headset's would be another person's.
            self._eeg_finder = self._pylsl.ContinuousResolver("name", info.name(), forget_after=2)
        if self._layout in (None, layout):
            self._eeg, self._layout, self._heard_at = inlet, layout, time.monotonic()
            self._unit = _UNITS.get(_described(info, "unit")[0].lower(), "uV")

    def _open(self, info: Any) -> Any:
        flags = self._pylsl.proc_clocksync if self._network else 0
        inlet = self._pylsl.StreamInlet(info, recover=False, processing_flags=flags)
        try:
            inlet.open_stream(_OPEN_S)
        except self._errors:
            return None
        return inlet


def _described(info: Any, field: str) -> list[str]:
    values, entry = [], info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        values.append(entry.child_value(field))
        entry = entry.next_sibling()
    return values


def watch(
    streams: Streams,
    make_monitor: Callable[..., Monitor],
    *,
    wait_s: float,
    duration_s: float,
    units: str | None,
) -> Iterator[Update]:
    """Yield a monitor's updates until the time is up."""
    if units is not None:
        check_choice("units", units, list(VOLTS))
    with make_monitor(*streams.wait(wait_s), unix_offset_s=streams.unix_offset_s()) as monitor:
        end = time.monotonic() + duration_s
        while time.monotonic() < end:
            for update in streams.feed(monitor, units):
                if update.lost_s:
                    warn(f"{update.lost_s:.3g} s of samples were lost before {clock_time(update.time_s)}.")
                yield update
