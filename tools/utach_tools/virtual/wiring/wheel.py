"""A real wheel on a shaft: where its teeth are, and when they pass the sensor."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from utach_tools.virtual.wiring.square import Recorded

_STEPS = 200_000  # of the speed curve, between which the speed is taken as steady


@dataclass(frozen=True)
class Wheel:
    angles: tuple[float, ...]  # of the rising edges, in turns, in rising order
    pitch: float  # the nominal one, in turns

    @classmethod
    def toothed(
        cls, teeth: int, missing: Iterable[int] = (), pitch_error: float = 0, seed: int = 0
    ) -> "Wheel":
        """`missing` numbers teeth from 0. `pitch_error` is one sigma, as a share of a pitch."""
        places = np.arange(teeth) + 0.5 + np.random.default_rng(seed).normal(0, pitch_error, teeth)
        return cls(tuple(np.delete(places, list(missing)) / teeth), 1 / teeth)

    def rises_ns(
        self, times_s: Sequence[float], rpm: Sequence[float], jitter: float = 0, seed: int = 0
    ) -> NDArray[np.float64]:
        """The speed runs straight from each of these points to the next.

        `jitter` is one sigma, as a share of a pitch, and is new at each edge.
        """
        grid_s = np.union1d(np.linspace(times_s[0], times_s[-1], _STEPS), times_s)
        speeds = np.interp((grid_s[1:] + grid_s[:-1]) / 2, times_s, rpm) / 60
        turns = np.concatenate([[0], np.cumsum(speeds * np.diff(grid_s))])
        angles = np.add.outer(np.arange(np.ceil(turns[-1])), self.angles).ravel()
        angles += np.random.default_rng(seed).normal(0, jitter * self.pitch, angles.size)
        return np.asarray(1e9 * np.interp(angles[angles < turns[-1]], turns, grid_s))


def pulse_edges_ns(rises_ns: ArrayLike, duty: float = 0.5) -> NDArray[np.int64]:
    """Give each rise a fall, after this share of the shorter of the periods beside it."""
    rises = np.asarray(rises_ns, dtype=float)
    periods = np.diff(rises)
    shorter = np.minimum(np.append(periods[:1], periods), np.append(periods, periods[-1:]))
    return np.column_stack([rises, rises + duty * shorter]).ravel().round().astype(np.int64)


def with_spikes(edges_ns: ArrayLike, starts_ns: ArrayLike, width_ns: int = 2000) -> Recorded:
    """A spike inverts the level, so it can lie in a high or in a low."""
    spikes = np.add.outer(np.asarray(starts_ns, dtype=float), [0, width_ns]).ravel()
    return Recorded(
        np.sort(np.concatenate([np.asarray(edges_ns), spikes.round()])).astype(np.int64)
    )
