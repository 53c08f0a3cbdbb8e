"""Cuts a recording to the stretch that is played, and fits its sine to the input's range."""

from array import array
from bisect import bisect_right
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from utach_tools.errors import UtachError
from utach_tools.replay.recording import HIGH_AT_START_NS, Recording, Samples
from utach_tools.virtual.wiring.adc import REFERENCE_V

_FITTED_VPP = 3.0
_STIR_V = 0.1  # half the least swing that the sine input takes for a signal


def cut(recording: Recording, from_s: float | None, to_s: float | None) -> Recording:
    """The times are the file's own. One that lies outside it means its beginning or end."""
    first_s = recording.start_ns / 1e9
    last_s = (recording.start_ns + recording.duration_ns) / 1e9
    begin_ns, end_ns = 0, recording.duration_ns
    if from_s is not None and from_s > first_s:
        begin_ns = round(min(from_s, last_s) * 1e9) - recording.start_ns
    if to_s is not None and to_s < last_s:
        end_ns = round(max(to_s, first_s) * 1e9) - recording.start_ns
    if begin_ns >= end_ns:
        raise UtachError(
            f"the recording runs from {first_s:.6f} to {last_s:.6f} s: "
            "give --from and --to inside that"
        )
    if (begin_ns, end_ns) == (0, recording.duration_ns):
        return recording
    channels = []
    for times_ns in recording.channels:
        before, kept = bisect_right(times_ns, begin_ns), bisect_right(times_ns, end_ns)
        channels.append(array("q", [HIGH_AT_START_NS] * (before % 2)))
        channels[-1].frombytes((np.asarray(times_ns)[before:kept] - begin_ns).tobytes())
    if sine := recording.sine:
        span = _spanning(sine, begin_ns, end_ns)
        sine = Samples(sine.times_ns[span] - begin_ns, sine.values[span])
    return replace(
        recording,
        channels=channels,
        sine=sine,
        duration_ns=end_ns - begin_ns,
        start_ns=recording.start_ns + begin_ns,
    )


@dataclass(frozen=True)
class RecordedSine:
    """The volts at the sine input: `gain` × the recorded value + `offset_v`."""

    samples: Samples
    gain: float
    offset_v: float

    @classmethod
    def fitted(cls, samples: Samples, gain: float | None, offset_v: float | None) -> "RecordedSine":
        lowest, highest = float(samples.values.min()), float(samples.values.max())
        if gain is None:
            gain = _FITTED_VPP / (highest - lowest) if offset_v is None and highest > lowest else 1
        if offset_v is None:
            offset_v = (REFERENCE_V - gain * (lowest + highest)) / 2
        return cls(samples, gain, offset_v)

    def __call__(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        times_ns, samples = times_s * 1e9, self.samples
        span = _spanning(samples, int(times_ns[0]), int(times_ns[-1]))
        values = np.interp(times_ns, samples.times_ns[span], samples.values[span])
        return np.asarray(self.gain * values + self.offset_v)

    def describe(self) -> str:
        ends = (self.samples.values.min(), self.samples.values.max())
        low_v, high_v = sorted(self.gain * float(end) + self.offset_v for end in ends)
        clips = f", and clips outside 0 to {REFERENCE_V} V" * (low_v < 0 or high_v > REFERENCE_V)
        return (
            f"the sine input gets {low_v:.2f} to {high_v:.2f} V{clips} "
            f"(--gain {self.gain:.4g} --offset {self.offset_v:.4g})"
        )

    def stirs_ns(self) -> "array[int]":
        """Return the times between which the voltage all but rests."""
        times_ns, values = self.samples.times_ns, self.samples.values
        steps = np.rint((values - np.median(values)) * (self.gain / _STIR_V))
        moved = np.diff(steps) != 0
        return array("q", times_ns[np.append(moved, False) | np.append(False, moved)].tobytes())


def _spanning(samples: Samples, begin_ns: int, end_ns: int) -> slice:
    first, last = samples.times_ns.searchsorted([begin_ns, end_ns])
    return slice(max(0, first - 1), last + 1)
