"""Clocks and resets of the peripherals (section 7.3)."""

import machine
import stm
from micropython import const

CPU_HZ = const(168_000_000)
APB1_HZ = const(42_000_000)
APB1_TIMER_HZ = const(84_000_000)
_BOTH_DMAS = const(3 << 21)


def check_clocks() -> None:
    rates: object = machine.freq()
    if rates != (CPU_HZ, CPU_HZ, APB1_HZ, CPU_HZ // 2):
        raise RuntimeError("utach needs the standard clock: run machine.freq(168_000_000)")


def start_clocks() -> None:
    stm.mem32[stm.RCC + stm.RCC_AHB1ENR] |= _BOTH_DMAS


def power_up(base: int, *writes: int) -> None:
    """Reset a peripheral, as a soft reset does not. Then write offset, value, offset, value..."""
    power_down(base)
    enable, bit = _control_bit(base, stm.RCC_APB1ENR)
    stm.mem32[enable] |= bit
    for at in range(0, len(writes), 2):
        stm.mem32[base + writes[at]] = writes[at + 1]


def power_down(base: int) -> None:
    reset, bit = _control_bit(base, stm.RCC_APB1RSTR)
    stm.mem32[reset] |= bit
    stm.mem32[reset] &= ~bit
    stm.mem32[reset - stm.RCC_APB1RSTR + stm.RCC_APB1ENR] &= ~bit


def _control_bit(base: int, apb1_register: int) -> "tuple[int, int]":
    """A peripheral's bit is the number of its kilobyte on its bus. APB2's register comes next."""
    return stm.RCC + apb1_register + 4 * (base >> 16 & 1), 1 << (base >> 10 & 31)
