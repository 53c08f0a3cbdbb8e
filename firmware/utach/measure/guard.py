"""Tells a lost signal from a run-down."""

from micropython import const

from utach.measure.periods import FELL, GUESSED
from utach.number import LARGEST
from utach.status import FAULT_SIGNAL_LOST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.measure.contracts import Source
    from utach.measure.reading import Reading
    from utach.status import Status

_AGREEMENTS = const(8)  # in a row, which stray pulses all but never give


class LossGuard:
    def __init__(self, source: "Source", reading: "Reading", status: "Status") -> None:
        self.above = 0
        self.measured_level = 0  # the last one that came from whole periods
        self._source = source
        self._reading = reading
        self._status = status
        self._lost = bool(status.faults & FAULT_SIGNAL_LOST)  # under another input mode
        self._dropped_from = LARGEST * self._lost  # the level before a drop that is in doubt
        self._agreements = 0

    def watch(self, level: int, event: int) -> None:
        """No shaft loses 3/7 of its speed in one period, but a wire can break in less."""
        measured = event != FELL
        before = self.measured_level
        if measured:
            self.measured_level = level
        if self._lost:
            if event == GUESSED:  # such readings agree with each other even on strays alone
                self.measured_level = self._agreements = 0
            elif measured:
                self._await_signal(level, before)
        elif before <= self.above >= self._dropped_from:
            self._reading.in_doubt = False
        elif level < before // 7 * 4:
            self._source.restart()
            self._dropped_from = self._dropped_from or before
            self._set_lost(True)
        elif measured:
            # A breaking wire can make its last edge late, so a sudden drop needs a second period.
            sudden = level < before - (before >> 4) and not self._dropped_from
            self._dropped_from = before * sudden
            self._reading.in_doubt = sudden
        else:
            self._reading.in_doubt = True

    def clear(self) -> None:
        if self._lost:
            self._set_lost(False)

    def _await_signal(self, level: int, before: int) -> None:
        """At the old speed it closes no brake, so there two periods that agree are enough."""
        if not level or abs(level - before) > level >> 2:
            self._agreements = 0
            return
        self._agreements += 1
        as_before = level >= self._dropped_from - (self._dropped_from >> 3)
        if as_before or self._agreements >= _AGREEMENTS:
            self._set_lost(False)
            self.measured_level = level

    def _set_lost(self, lost: bool) -> None:
        self._lost = self._reading.in_doubt = lost
        self._status.set_fault(FAULT_SIGNAL_LOST, lost)
        self.measured_level = self._agreements = 0
        if not lost:
            self._dropped_from = 0
