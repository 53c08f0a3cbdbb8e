"""Gathers sampled channels, and finds the edges in those that feed the square inputs."""

from array import array
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from utach_tools.replay.recording import (
    HIGH_AT_START_NS,
    Recording,
    RecordingError,
    Request,
    Samples,
    check_transitions,
)

_OUTLIERS_PERCENT = 0.5  # of the samples at each end, which may be spikes and ringing
_HYSTERESIS = 0.1  # of the swing, on each side of the threshold


class Gatherer:
    """Of a run of equal samples it keeps the ends, so a quiet channel takes no room."""

    def __init__(self) -> None:
        self._times_ns = array("q")
        self._values = array("f")

    def add(self, times_ns: NDArray[np.int64], values: NDArray[np.floating]) -> None:
        kept = np.ones(len(values), bool)
        kept[1:-1] = (values[1:-1] != values[:-2]) | (values[1:-1] != values[2:])
        self._times_ns.frombytes(times_ns[kept].tobytes())
        self._values.frombytes(values[kept].astype(np.float32).tobytes())
        check_transitions(len(self._values), "samples")

    def add_evenly(self, first: int, rate_hz: int, values: NDArray[np.floating]) -> None:
        """Add the samples from number `first` on."""
        if not np.isfinite(values).all():
            raise RecordingError("has samples that are not numbers: export it again")
        self.add(np.arange(first, first + len(values), dtype=np.int64) * 10**9 // rate_hz, values)

    def samples(self) -> Samples:
        if not self._values:
            raise RecordingError("has no samples on that channel: choose another")
        return Samples(
            np.frombuffer(self._times_ns, np.int64), np.frombuffer(self._values, np.float32)
        )


def recording_of(
    channels: Sequence[Samples], request: Request, duration_ns: int, start_ns: int = 0
) -> Recording:
    """The channels are those of `request.names`."""
    edges, notes = [], []
    for name, samples in zip(request.square, channels, strict=False):
        values = samples.values
        lowest, highest = float(values.min()), float(values.max())
        if request.threshold is None and np.all((values == lowest) | (values == highest)):
            high = values > (lowest if lowest < highest else 0)
            times_ns, starts_high = samples.times_ns[1:][high[1:] != high[:-1]], bool(high[0])
        else:
            low_level, high_level = _levels(values)
            threshold = request.threshold
            if threshold is None:
                threshold = (low_level + high_level) / 2
                notes.append(
                    f"{name} is analog, from {lowest:.3g} to {highest:.3g}: it counts as high "
                    f"above {threshold:.3g}. --threshold sets another level"
                )
            room = max(0, min(threshold - low_level, high_level - threshold))
            margin = min(_HYSTERESIS * (high_level - low_level), room / 2)
            times_ns, starts_high = _crossings(samples, threshold, margin)
        edges.append(array("q", [HIGH_AT_START_NS] * starts_high))
        edges[-1].frombytes(times_ns.tobytes())
    sine = None if request.sine is None else channels[-1]
    return Recording(edges, duration_ns, sine, start_ns, notes)


def _levels(values: NDArray[np.float32]) -> tuple[float, float]:
    low, high = np.percentile(values, [_OUTLIERS_PERCENT, 100 - _OUTLIERS_PERCENT])
    if high - low < np.ptp(values) / 5:  # the pulses themselves are that rare
        low, high = values.min(), values.max()
    return float(low), float(high)


def _crossings(samples: Samples, threshold: float, margin: float) -> tuple[NDArray[np.int64], bool]:
    """A Schmitt trigger. Return when it switches, between samples, and whether it starts high."""
    times_ns, values = samples.times_ns, samples.values
    starts_high = bool(values[0] > threshold)
    decided = np.flatnonzero((values > threshold + margin) | (values < threshold - margin))
    high = values[decided] > threshold
    after = decided[np.diff(high, prepend=starts_high)]
    level = np.where(values[after] > threshold, threshold + margin, threshold - margin)
    share = (level - values[after - 1]) / (values[after] - values[after - 1])
    steps_ns = np.ceil(share * (times_ns[after] - times_ns[after - 1])).astype(np.int64)
    return times_ns[after - 1] + steps_ns, starts_high
