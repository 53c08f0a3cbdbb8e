"""Quadrature for `utach selftest`, which sends this file: TIM12's two channels toggle in turn.

The build joins the port's modules, so this file can import none of them.
"""

import machine
import stm

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_AF_TIM12 = 9  # stm32f405_af.csv
_TIM12_CLOCK = 1 << 6
_CLOCK_HZ = 84_000_000
_BOTH_TOGGLE = 0x3030
_BOTH_OUTPUTS = 0x11


class TestSignal:
    FREQUENCIES = (10, 1000, 100_000, 1_000_000)

    def __init__(self, board: "Any") -> None:
        pin = machine.Pin
        self._pins = [pin(name, pin.ALT, alt=_AF_TIM12) for name in board.SELF_TEST_OUTPUTS]
        stm.mem32[stm.RCC + stm.RCC_APB1ENR] |= _TIM12_CLOCK
        self._write(stm.TIM_CCR1, 1)  # no match while the counter waits at 0
        self._write(stm.TIM_CCR2, 1)
        self._write(stm.TIM_CCMR1, _BOTH_TOGGLE)
        self._write(stm.TIM_CCER, _BOTH_OUTPUTS)

    def start(self, hz: int, reverse: bool) -> "tuple[int, int]":
        """Return the clock's rate, and its cycles in a period. The frequency is at most `hz`."""
        prescale = _CLOCK_HZ // (2 * hz) // 0x10000 + 1
        quarter = (_CLOCK_HZ - 1) // (4 * hz * prescale) + 1
        a, b = self._pins
        a_first = (a() == b()) != reverse  # from wherever the last trial stopped
        self._write(stm.TIM_PSC, prescale - 1)
        self._write(stm.TIM_EGR, 1)
        self._write(stm.TIM_ARR, 2 * quarter - 1)
        self._write(stm.TIM_CCR1 if a_first else stm.TIM_CCR2, quarter - 1)
        self._write(stm.TIM_CCR2 if a_first else stm.TIM_CCR1, 2 * quarter - 1)
        self._write(stm.TIM_CR1, 1)
        return _CLOCK_HZ, 4 * quarter * prescale

    def stop(self) -> None:
        self._write(stm.TIM_CR1, 0)

    def close(self) -> None:
        self.stop()
        for pin in self._pins:
            pin.init(machine.Pin.IN)

    def _write(self, offset: int, value: int) -> None:
        stm.mem32[stm.TIM12 + offset] = value
