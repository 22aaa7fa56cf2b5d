"""Feed a monitor from LSL streams that may come, go and come back."""

import math
import socket
import time
from collections import deque
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.display.wording import clock_time
from vigilfuzzy.errors import InputError, check_choice, check_number, warn
from vigilfuzzy.io.raw.montage import ChannelNames, parse_channel_names
from vigilfuzzy.io.recordings.units import VOLTS
from vigilfuzzy.live.monitor.monitor import Monitor, Update
from vigilfuzzy.live.streams.finding import Choice, Seen, listed, none_found, only_one
from vigilfuzzy.live.streams.headset import Headset
from vigilfuzzy.live.streams.inlet import BUFFER_S, GoneError, Inlet, unix_offset_s
from vigilfuzzy.live.streams.layout import Layout, layout_of
from vigilfuzzy.live.streams.markers import Events, MarkerStreams

_PAUSE_S, _LOOK_S, _RETRY_S = 0.02, 0.1, 2.0
# liblsl asks by multicast and then peer by peer, which takes 1.75 s in all. A stream is listed for two rounds more.
_ROUND_S, _FORGET_S = 2.0, 6.0
_PIECE_S = 5.0


@dataclass(frozen=True)
class _Piece:
    """Samples that wait to be scored, and the markers that came before them."""

    events: Events
    samples: NDArray[Any]
    stamps: Floats


class Streams:
    """The EEG stream and the marker streams in reach.

    Parameters
    ----------
    where : str
        How far the search reaches, for a message.
    tell : callable
        Is told which streams are used.
    """

    def __init__(
        self,
        pylsl: Any,
        choice: Choice,
        *,
        network: bool,
        where: str,
        tell: Callable[[str], None],
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self.pylsl, self.tell, self.sleep = pylsl, tell, sleep
        self._choice, self._network, self._where = choice, network, where
        self._finder = pylsl.ContinuousResolver(forget_after=_FORGET_S)
        self._markers, self._looked_at = MarkerStreams(tell), -math.inf
        self._retry_at: dict[str, float] = {}
        self._told_of_clocks = False

    def wait(self, wait_s: float) -> Inlet:
        """Return the EEG stream, once every stream has had a whole round of replies in which to show itself."""
        deadline, settled_at = self.pylsl.local_clock() + max(wait_s, _ROUND_S), math.inf
        while True:
            self.sleep(_LOOK_S)
            found, now = self._look(None), self.pylsl.local_clock()
            candidates = self._choice.candidates(found)
            settled_at = min(settled_at, now + _ROUND_S) if candidates else math.inf
            if now >= settled_at and (inlet := self._connect(only_one(candidates))):
                self._tell_start(inlet, found)
                return inlet
            if now > deadline and not candidates:
                raise none_found(self._choice.eeg, found, self._where)
            if now > deadline and now >= settled_at:
                raise InputError(f"The stream {candidates[0]} does not answer; check its program and the firewall.")

    def pull(self, headset: Headset) -> _Piece:
        """Return whatever has come."""
        if self.pylsl.local_clock() - self._looked_at >= _LOOK_S:
            headset.look(self._look(headset.seen), self._connect)
        samples, stamps = headset.pull()
        # Markers are pulled second, so that none that came before these samples is still on its way.
        piece = _Piece(self._markers.pull(), samples, stamps)
        self._check_clocks([*self._markers.inlets, *filter(None, [headset.inlet])])
        return piece

    def _look(self, eeg: Seen | None) -> list[Seen]:
        """Return the streams in reach, and open those of markers: what is sent before that is lost."""
        found, self._looked_at = list(map(Seen.of, self._finder.results())), self.pylsl.local_clock()
        opened = {inlet.seen.uid for inlet in self._markers.inlets}
        # A marker stream may share the name of the EEG's, but cannot be the EEG's.
        taken = self._choice.candidates(found) if eeg is None else [eeg]
        for seen in found:
            wanted = seen.uid not in opened and seen not in taken and self._choice.takes_markers(seen)
            if wanted and (inlet := self._connect(seen)):
                with suppress(GoneError):
                    self._markers.add(inlet)
        return found

    def _connect(self, seen: Seen) -> Inlet | None:
        """Return an inlet, unless the stream was tried just now. One that has ended stays listed for a while."""
        if self.pylsl.local_clock() < self._retry_at.get(seen.uid, -math.inf):
            return None
        try:
            return Inlet(self.pylsl, seen, network=self._network)
        except GoneError:
            return None
        finally:
            self._retry_at[seen.uid] = self.pylsl.local_clock() + _RETRY_S

    def _tell_start(self, inlet: Inlet, found: list[Seen]) -> None:
        self.tell(f"EEG: {inlet.seen}")
        if self._choice.markers is not None and not self._markers.inlets:
            self.tell(f"There is no marker stream {self._choice.markers!r} as yet. In reach are:{listed(found)}")

    def _check_clocks(self, inlets: list[Inlet]) -> None:
        """LSL measures how far another machine's LSL clock is off, but not its Unix time."""
        if self._told_of_clocks or not self._network:
            return
        for seen in [inlet.seen for inlet in inlets if inlet.in_unix_time][:1]:
            self._told_of_clocks = seen.host != socket.gethostname()
            if self._told_of_clocks:
                warn(
                    f"{seen.name} is stamped in Unix time on {seen.host}, which LSL cannot correct. Any difference "
                    "between the machines' clocks shifts the ERP; keep them in step, or use one machine."
                )


class _Backlog:
    """What has come and is not yet scored. LSL discards its own buffer when a sender ends, so that is kept empty."""

    def __init__(self, sfreq: float) -> None:
        self._pieces: deque[_Piece] = deque()
        self._size, self._most, self.n_samples = max(1, round(_PIECE_S * sfreq)), BUFFER_S * sfreq, 0

    @property
    def is_full(self) -> bool:
        return self.n_samples >= self._most

    def __len__(self) -> int:
        return len(self._pieces)

    def add(self, piece: _Piece) -> None:
        for start in range(0, max(len(piece.stamps), bool(piece.events)), self._size):
            rows = slice(start, start + self._size)
            self._pieces.append(_Piece([] if start else piece.events, piece.samples[rows], piece.stamps[rows]))
        self.n_samples += len(piece.stamps)

    def feed_next(self, monitor: Monitor, layout: Layout) -> list[Update]:
        piece = self._pieces.popleft()
        self.n_samples -= len(piece.stamps)
        for at_s, label in piece.events:
            monitor.feed_marker(label, at_s)
        updates = monitor.feed_samples(piece.samples * layout.factors, piece.stamps)
        for update in updates:
            if update.lost_s:
                warn(f"{update.lost_s:.3g} s of samples were lost before {clock_time(update.time_s)}.")
        return updates


def watch(
    streams: Streams,
    make_monitor: Callable[..., Monitor],
    *,
    wait_s: float,
    duration_s: float,
    units: str | None = None,
    channels: ChannelNames | None = None,
) -> Generator[Update, None, None]:
    """Yield a monitor's updates until the time is up."""
    check_number("wait_s", wait_s, above=-1e-9)
    if units is not None:
        check_choice("units", units, list(VOLTS))
    channels = None if channels is None else parse_channel_names(channels)
    inlet, now = streams.wait(wait_s), streams.pylsl.local_clock
    layout, backlog = layout_of(inlet.described, channels, units), _Backlog(inlet.seen.sfreq)
    with make_monitor(layout.names, inlet.seen.sfreq, unix_offset_s=unix_offset_s(streams.pylsl), timer=now) as monitor:
        # Only now, since a replay starts as soon as anything listens.
        with suppress(GoneError):
            inlet.listen()
        headset, end = Headset(inlet, now, streams.tell), now() + duration_s
        del inlet
        while backlog or now() < end:
            if now() < end and not backlog.is_full:
                backlog.add(streams.pull(headset))
            if backlog:
                yield from backlog.feed_next(monitor, layout)
            else:
                streams.sleep(_PAUSE_S)
                yield from monitor.poll()
