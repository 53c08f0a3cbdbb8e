"""Quadrature for `utach selftest`, which sends this file. It needs two consecutive GPIOs."""

import machine
from rp2 import PIO, StateMachine, asm_pio  # by name, as opening the hardware unloads `rp2`

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from rp2.asm_pio import *  # noqa: F403

_MACHINE = 5  # in the position program's block, as the other has no room
_CYCLES_PER_QUARTER = 4  # beside the wait
_CLOCKWISE = 0x2D2D2D2D  # pairs of (B, A) from the low end: 01, 11, 10, 00
_COUNTER_CLOCKWISE = 0x1E1E1E1E
_BOTH_LOW: "Any" = (PIO.OUT_LOW,) * 2


@asm_pio(out_init=_BOTH_LOW, out_shiftdir=PIO.SHIFT_RIGHT, pull_thresh=32)
def _quadrature() -> None:
    """X holds the pattern, which a pull from the empty FIFO copies. The ISR holds the wait."""
    pull(ifempty, noblock)
    out(pins, 2)
    mov(y, isr)
    label("wait")
    jmp(y_dec, "wait")


class TestSignal:
    FREQUENCIES = (10, 1000, 100_000, 1_000_000, 5_000_000)

    def __init__(self, board: "Any") -> None:
        self._gpios = board.SELF_TEST_OUTPUTS
        self._machine: Any = StateMachine(
            _MACHINE, _quadrature, out_base=machine.Pin(self._gpios[0])
        )

    def start(self, hz: int, reverse: bool) -> "tuple[int, int]":
        """Return the clock's rate, and its cycles in a period. The frequency is at most `hz`."""
        clock_hz = machine.freq()
        quarter = (clock_hz - 1) // (4 * hz) + 1
        self._machine.restart()
        self._load("isr", quarter - _CYCLES_PER_QUARTER)
        self._load("x", _COUNTER_CLOCKWISE if reverse else _CLOCKWISE)
        self._machine.active(True)
        return clock_hz, 4 * quarter

    def stop(self) -> None:
        self._machine.active(False)

    def close(self) -> None:
        self.stop()
        for number in self._gpios:
            machine.Pin(number, machine.Pin.IN)

    def _load(self, register: str, value: int) -> None:
        self._machine.put(value)
        self._machine.exec("pull()")
        self._machine.exec("mov(" + register + ", osr)")
