"""The simulated board's ADC and its DMA ring."""

from array import array
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from utach_tools.virtual.wiring import Wiring
from utach_tools.virtual.wiring.adc import EXTRA_WIDTH_LSB, convert

_COUNT_WRAP = 1 << 24
_NS_PER_S = 1_000_000_000


class SimulatedAdc:
    """Takes its samples only when asked how many there are."""

    def __init__(self, wiring: Wiring, now_ns: Callable[[], int]) -> None:
        self.extra_code_width = round(16 * EXTRA_WIDTH_LSB)
        self._wiring = wiring
        self._now_ns = now_ns
        self._ring = np.zeros(0, np.uint16)
        self._channel = self._rate_hz = self._started_ns = self._taken = 0

    def start(self, channel: int, rate_hz: int, length: int) -> "array[int]":
        if length & (length - 1) or 6_000_000 % rate_hz:
            raise ValueError(f"no ring of {length} samples at {rate_hz} Hz: see hardware.pyi")
        ring = array("H", bytes(2 * length))
        self._ring = np.frombuffer(ring, np.uint16)
        self._channel, self._rate_hz = channel, rate_hz
        self._started_ns, self._taken = self._now_ns(), 0
        return ring

    def written(self) -> int:
        due = (self._now_ns() - self._started_ns) * self._rate_hz // _NS_PER_S
        if due > self._taken:
            first = max(self._taken, due - len(self._ring))
            times_s = np.arange(first + 1.0, due + 1.0)
            times_s /= float(self._rate_hz)
            times_s += self._started_ns / _NS_PER_S
            self._store(first, convert(self._wiring.voltages[self._channel](times_s)))
            self._taken = due
        return self._taken % _COUNT_WRAP

    def stop(self) -> None:
        self._rate_hz = 0

    def _store(self, first: int, codes: NDArray[np.uint16]) -> None:
        ring = self._ring
        at = first % len(ring)
        room = len(ring) - at
        if len(codes) <= room:
            ring[at : at + len(codes)] = codes
        else:
            ring[at:] = codes[:room]
            ring[: len(codes) - room] = codes[room:]
