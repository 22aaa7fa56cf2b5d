"""As much of pylsl as the monitor uses, on a clock that moves only when it is told to."""

from types import SimpleNamespace

import numpy as np

# Our LSL clock and Unix time at the EEG's first sample.
LSL_S, UNIX_S = 5000.0, 1.7e9


class LostError(Exception):
    pass


class FakeLsl:
    util = SimpleNamespace(LostError=LostError, TimeoutError=TimeoutError)

    def __init__(self, streams, speed=1):
        self.streams, self.speed, self.now_s = streams, speed, -4.0

    def local_clock(self):
        return LSL_S + self.now_s

    def time(self):
        return UNIX_S + self.now_s

    def sleep(self, seconds):
        self.now_s += max(seconds, 0.25)

    def ContinuousResolver(self, forget_after):  # noqa: N802
        began_s = self.now_s

        def is_listed(sent):
            return max(began_s, sent.start_s) + sent.reply_s <= self.now_s < sent.end_s + forget_after

        return SimpleNamespace(results=lambda: [_info(sent) for sent in self.streams if is_listed(sent)])

    def StreamInlet(self, info, max_buflen, recover):  # noqa: N802
        assert not recover
        return _Inlet(self, info.sent)


def _info(sent):
    facts = {"name": sent.name, "type": sent.kind, "source_id": sent.source_id, "hostname": sent.host}
    facts |= {"channel_count": sent.values.shape[1], "nominal_srate": sent.sfreq, "uid": str(id(sent))}
    facts |= {"channel_format": 3 if sent.form == "string" else 1, "desc": _Channel(sent, 0)}
    return SimpleNamespace(sent=sent, **{name: lambda value=value: value for name, value in facts.items()})


class _Channel:
    def __init__(self, sent, place):
        self.sent, self.place = sent, place

    def child(self, name):
        return self

    def next_sibling(self):
        return _Channel(self.sent, self.place + 1)

    def child_value(self, name):
        own = {"label": self.sent.labels, "type": self.sent.kinds}.get(name)
        return own[self.place] if own else self.sent.unit * (name == "unit")


class _Inlet:
    def __init__(self, lsl, sent):
        self.lsl, self.sent, self.n_read = lsl, sent, None
        self.arrivals_s = np.maximum.accumulate(sent.stamps_s) / lsl.speed

    def _n_sent(self):
        if self.lsl.now_s >= self.sent.end_s:
            raise LostError
        return np.searchsorted(self.arrivals_s, self.lsl.now_s, side="right")

    def info(self, timeout):
        self._n_sent()
        return _info(self.sent)

    def time_correction(self, timeout):
        return -self.sent.ahead_s

    def open_stream(self, timeout):
        self.n_read = self._n_sent()

    def pull_chunk(self, max_samples, as_numpy):
        rows = slice(self.n_read, min(self._n_sent(), self.n_read + max_samples))
        self.n_read, sent = rows.stop, self.sent
        values = sent.values[rows].astype(np.float32) if sent.form == "float32" else sent.values[rows]
        return values, sent.stamps_s[rows] + (UNIX_S if sent.unix else LSL_S + sent.ahead_s)
