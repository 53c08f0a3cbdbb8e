"""How the parts of a measurement fit together."""

from array import array
from typing import Protocol

from utach.number import Number

class Source(Protocol):
    """An input that gives a frequency."""

    @property
    def fast(self) -> Number:
        """The fast reading in Hz: 0 at standstill, and until the first period is measured."""
    @property
    def ceiling(self) -> Number:
        """The most that the frequency can be, given the silence. Valid after FELL."""
    @property
    def known(self) -> bool:
        """Whether a period has been measured, or the silence has reached standstill."""
    @property
    def faults(self) -> int:
        """FAULT_STALE and FAULT_INPUT_FAILED, if they hold. Valid after FELL and tend()."""
    def configure(self, values: array[int]) -> None:
        """Called after every change of any setting. Must not disturb a steady reading."""
    def update(self, now_us: int) -> int:
        """Called in each pass. Return one of periods.NOTHING, MEASURED, GUESSED and FELL."""
    def tend(self, now_us: int) -> None:
        """Called every few passes, for what is not urgent."""
    def average(self, target: Number) -> None:
        """Called every few passes."""
    def restart(self) -> None:
        """Measure no period across this moment."""
    def close(self) -> None: ...

class Gauge(Protocol):
    """Keeps the Reading up to date."""

    def configure(self, values: array[int]) -> None: ...
    def update(self, now_us: int) -> None:
        """Called in each pass, for the fast reading."""
    def tend(self, now_us: int) -> None:
        """Called every few passes, for what is not urgent."""
    def publish(self) -> None:
        """Called every few passes, for the averaged and the highest reading."""
    def clear_fault(self) -> None: ...
    def close(self) -> None: ...
