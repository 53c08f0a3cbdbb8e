"""The board's part of `utach selftest`, which sends this file and judges what it counts."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from utach.hardware import Hardware

_WRAP = 0x3FFFFFFF
_WINDOW_MS = 2
_PATIENCE_MS = 50  # beyond the periods that a trial needs


class Trial:
    """Counts one signal, from its start to its stop."""

    def __init__(self, hardware: "Hardware") -> None:
        self._capture = hardware.capture
        self._clock = hardware.clock
        self._edges = self._steps = 0

    def run(self, signal: "Any", hz: int, reverse: bool) -> "dict[str, int]":
        capture = self._capture
        capture.poll()
        clock_hz, cycles = signal.start(hz, reverse)
        patience_ms = 3000 // hz + _PATIENCE_MS
        self._count(2, 0, patience_ms)  # the first period may be cut short
        first_edges, first_steps, first_stamp = self._edges, self._steps, capture.stamp
        self._count(first_edges + 1, _WINDOW_MS, patience_ms)
        periods, motion = self._edges - first_edges, self._steps - first_steps
        ticks = (capture.stamp - first_stamp) & _WRAP
        signal.stop()
        self._count(0, 0, 0)
        return {
            "clock_hz": clock_hz,
            "cycles": cycles,
            "tick_hz": capture.tick_hz,
            "periods": periods,
            "ticks": ticks,
            "motion": motion,
            "edges": self._edges,
            "steps": self._steps,
        }

    def _count(self, edges: int, least_ms: int, most_ms: int) -> None:
        began_ms = self._clock.ticks_ms()
        while True:
            self._edges += self._capture.poll()
            self._steps += self._capture.steps
            waited_ms = (self._clock.ticks_ms() - began_ms) & _WRAP
            if waited_ms >= most_ms or (waited_ms >= least_ms and self._edges >= edges):
                return


def run_trials(signal_class: "Any") -> "list[tuple[bool, dict[str, int]]]":
    """Return each trial's direction and counts. The relays stay released."""
    from utach.boot import open_hardware

    board: Any = __import__("utach_board")
    board.TEST_SIGNAL = None  # its jumper may still be on input A
    hardware = open_hardware(board)
    try:
        hardware.capture.set_filter(0)
        signal = signal_class(board)
        try:
            return [
                (reverse, Trial(hardware).run(signal, hz, reverse))
                for hz in signal.FREQUENCIES
                for reverse in (False, True)
            ]
        finally:
            signal.close()
    finally:
        hardware.release()
