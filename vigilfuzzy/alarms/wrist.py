"""The wrist alarm that QinetiQ tested on pilots for the UK Civil Aviation Authority, and its recommended fix."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vigilfuzzy.core.arrays import Floats, as_vector, blocks
from vigilfuzzy.display.wording import counted
from vigilfuzzy.errors import InputError, check_number, naming, warn
from vigilfuzzy.files.decoding import PathLike

# The device, section 2.2.1 of the report, and the fix, section 4.3.
MOVEMENT_G, DEVICE_EPOCH_S, DELAY_S, BRIEF_MOVEMENT_S = 0.05, 15.0, 300.0, 60.0
# The report does not define "long". While awake, its pilots were mostly still for less than a minute.
LONG_STILL_S = 120.0

_ROUNDING_S = 1e-6
_MAX_G = 6.0


class WristAlarm:
    """An alarm that sounds when a wrist has been still for too long. Pass the data to `feed` as they arrive.

    Parameters
    ----------
    epoch_s : float
        The epoch length, which is the time that each count covers. An alarm sounds at the end of an epoch.
    delay_s : float
        The time without movement after which the alarm sounds. After an alarm, the timer starts again.
    ignore_movement_s : float
        A movement of up to this length does not reset the timer if a long still period comes before and
        after it. With 0, the alarm behaves like the device in the trial.
    long_still_s : float
        The minimum length of such a still period.
    threshold : float
        A count above this value is movement. A missing count resets the timer.
    naps : sequence of (start_s, end_s)
        Planned naps. The alarm is silent during a nap, and sounds at its end.
    """

    def __init__(
        self,
        epoch_s: float = DEVICE_EPOCH_S,
        *,
        delay_s: float = DELAY_S,
        ignore_movement_s: float = BRIEF_MOVEMENT_S,
        long_still_s: float = LONG_STILL_S,
        threshold: float = 0,
        naps: Sequence[tuple[float, float]] = (),
    ) -> None:
        self._epoch_s = check_number("epoch_s", epoch_s, above=0)
        self._delay_s = check_number("delay_s", delay_s, above=0)
        if self._delay_s < self._epoch_s:
            raise InputError(f"The delay of {delay_s:g} s is less than an epoch of {epoch_s:g} s; lengthen it.")
        self._ignore_s = check_number("ignore_movement_s", ignore_movement_s, above=-_ROUNDING_S)
        if self._ignore_s >= self._epoch_s:
            # Even a very brief movement can span two epochs.
            self._ignore_s = max(self._ignore_s, 2 * self._epoch_s)
        self._long_still_s = check_number("long_still_s", long_still_s, above=0)
        self._threshold = check_number("threshold", threshold, above=-_ROUNDING_S)
        self._naps = [_nap(nap) for nap in naps]
        self._n_epochs, self._timer_s, self._still_since_s = 0, 0.0, 0.0
        # The start of a movement that may still be brief enough to ignore.
        self._stirred_s: float | None = None
        self._unread_g = np.zeros((0, 3))

    def feed(self, counts: ArrayLike) -> list[float]:
        """Take the next epochs' counts, and return the alarms among them, in seconds from the first epoch's start."""
        values = as_vector("counts", np.atleast_1d(counts))
        if np.any(values < 0):
            raise InputError("A count is below 0; give counts of movement, or pass acceleration as samples × 3 axes.")
        return [self._n_epochs * self._epoch_s for count in values.tolist() if self._sounds(count)]

    def feed_acceleration(self, samples_g: ArrayLike, sfreq: float) -> list[float]:
        """Take samples × 3 axes in g. Movement is a sample more than 0.05 g from the mean of its second (gravity)."""
        samples, second = np.asarray(samples_g, dtype=float), round(check_number("sfreq", sfreq, above=1.9))
        if samples.ndim != 2 or samples.shape[1] != 3:
            raise InputError(f"The acceleration has the shape {samples.shape}; give samples × 3 axes.")
        unread, counts = np.concatenate([self._unread_g, samples]), []
        for number in range(self._n_epochs, self._n_epochs + len(unread)):
            size = round((number + 1) * self._epoch_s * sfreq) - round(number * self._epoch_s * sfreq)
            if len(unread) < size:
                break
            counts.append(_count(unread[:size], second))
            unread = unread[size:]
        self._unread_g = unread.copy()
        return self.feed(counts)

    def _sounds(self, count: float) -> bool:
        start_s = self._n_epochs * self._epoch_s
        self._n_epochs += 1
        now_s = self._n_epochs * self._epoch_s
        nap_ends = [end_s for nap_s, end_s in self._naps if nap_s < now_s and start_s < end_s]
        if nap_ends or np.isnan(count):
            self._reset(now_s)
            return bool(nap_ends) and max(nap_ends) <= now_s
        if count > self._threshold:
            self._move(start_s, now_s)
            return False
        if now_s - self._still_since_s >= self._long_still_s - _ROUNDING_S:
            self._stirred_s = None
        if sounds := self._stirred_s is None and now_s - self._timer_s >= self._delay_s - _ROUNDING_S:
            self._reset(now_s)
        return sounds

    def _move(self, start_s: float, now_s: float) -> None:
        if self._stirred_s is None and start_s - self._still_since_s >= self._long_still_s - _ROUNDING_S:
            self._stirred_s = start_s
        if self._stirred_s is None or now_s - self._stirred_s > self._ignore_s + _ROUNDING_S:
            self._reset(now_s)
        self._still_since_s = now_s

    def _reset(self, now_s: float) -> None:
        self._timer_s = self._still_since_s = now_s
        self._stirred_s = None


def _nap(nap: Sequence[float]) -> tuple[float, float]:
    if not isinstance(nap, Sequence) or len(nap) != 2:
        raise InputError(f"The nap {nap!r} must be (start_s, end_s).")
    return check_number("A nap's start", nap[0]), check_number("A nap's end", nap[1], above=nap[0])


def _count(epoch_g: Floats, second: int) -> float:
    axes = blocks(epoch_g.T, min(second, len(epoch_g)))
    if np.median(np.linalg.norm(axes, axis=0)) > _MAX_G:
        raise InputError("The acceleration is too large to be in g; divide m/s² by 9.81, or mg by 1000.")
    sizes = np.linalg.norm(axes - axes.mean(axis=2, keepdims=True), axis=0)
    moved = np.count_nonzero(sizes > MOVEMENT_G)
    return np.nan if not moved and np.isnan(sizes).mean() > 0.5 else float(moved)


def wrist_alarms(
    counts: ArrayLike | PathLike, epoch_s: float | None = None, *, sfreq: float | None = None, **options: Any
) -> Floats:
    """Return the times, in seconds, at which the wrist alarm would have sounded.

    Parameters
    ----------
    counts : array or path
        One activity count for each epoch, or samples × 3 axes of acceleration in g. A path can name an Actiwatch
        AWD file, an Actiware or ActiLife export, or a table with the column `activity` or the columns `x`, `y`, `z`.
    epoch_s : float, optional
        The epoch length, if the file does not give it. For acceleration, the default is 15 s.
    sfreq : float, optional
        The sampling rate of the acceleration in Hz, if the file does not give it.
    **options
        As for `WristAlarm`: `delay_s`, `ignore_movement_s`, `long_still_s`, `threshold` and `naps`.
    """
    if isinstance(counts, str | os.PathLike):
        from vigilfuzzy.io.logs.actigraphy import read_movement

        movement = read_movement(counts)
        with naming(counts):
            if movement.values.ndim == 2:
                return wrist_alarms(
                    movement.values, epoch_s, sfreq=1 / movement.step_s if movement.step_s else sfreq, **options
                )
            if epoch_s and movement.step_s and epoch_s != movement.step_s:
                raise InputError(f"its epochs last {movement.step_s:g} s, not {epoch_s:g}; omit epoch_s (--epoch-s).")
            return wrist_alarms(movement.values, movement.step_s or epoch_s, **options)
    if np.ndim(counts) == 2 and np.shape(counts)[1] == 3:
        if sfreq is None:
            raise InputError("The sampling rate of the acceleration is not known; give sfreq (--sfreq).")
        return np.array(WristAlarm(epoch_s or DEVICE_EPOCH_S, **options).feed_acceleration(counts, sfreq))
    if epoch_s is None:
        raise InputError("The epoch length is not known; give epoch_s (--epoch-s).")
    values = as_vector("counts", counts)
    if n_missing := np.isnan(values).sum():
        warn(f"The activity count is missing in {counted(n_missing, 'epoch')}. Each such epoch resets the timer.")
    return np.array(WristAlarm(epoch_s, **options).feed(values))
