"""The watchdog, and the cause of a reset.

The independent watchdog cannot be stopped, and would reset the board under the REPL. The window
watchdog can, but waits only 50 ms (section 22.4). So each meal also lets DMA feed it a set number
of times more, at the pace of TIM7.
"""

from array import array

import machine
import stm
from micropython import const

from utach.ports.stm32.clocks import APB1_TIMER_HZ, power_down, power_up
from utach.ports.stm32.dma import DMA_16_BITS, DMA_CHANNEL, DMA_OUT, start_stream, stop_stream
from utach.status import RESET_POWER, RESET_REQUESTED, RESET_WATCHDOG

_STREAM = const(4)  # TIM7's update is on DMA1, channel 1 (table 42)
_MEAL = const(0xFF)  # WWDG_CR: on, and the longest count
_SLOWEST_WITHOUT_WINDOW = const(0x1FF)
_TIMER_HZ = const(10_000)
_MEAL_TICKS = const(200)  # 20 ms, so that it outlives a meal that start_stream() drops
_MEALS = const(36)  # with the last one's 50 ms, 0.77 s
_REQUEST_DMA = const(0x100)
_BACKUP_WRITABLE = const(0x100)
_CAUSE_MARK = const(0x2A7C0000)


class System:
    def __init__(self) -> None:
        self._meal = array("H", [_MEAL])
        self._note = stm.RTC + stm.RTC_BKP0R  # outlives a reset
        stm.mem32[stm.PWR + stm.PWR_CR] |= _BACKUP_WRITABLE  # MicroPython clocks PWR
        noted = stm.mem32[self._note]
        stm.mem32[self._note] = 0
        cause = machine.reset_cause()
        if cause == machine.WDT_RESET:
            self.reset_cause = RESET_WATCHDOG
        elif cause == machine.PWRON_RESET:
            self.reset_cause = RESET_POWER
        else:
            self.reset_cause = noted & 0xFF if noted & ~0xFF == _CAUSE_MARK else RESET_REQUESTED

    def start_watchdog(self) -> None:
        # fmt: off
        power_up(stm.TIM7, stm.TIM_PSC, APB1_TIMER_HZ // _TIMER_HZ - 1, stm.TIM_EGR, 1,
                 stm.TIM_ARR, _MEAL_TICKS - 1, stm.TIM_DIER, _REQUEST_DMA, stm.TIM_CR1, 1)
        # fmt: on
        power_up(stm.WWDG, stm.WWDG_CFR, _SLOWEST_WITHOUT_WINDOW)
        self.feed_watchdog()

    def feed_watchdog(self) -> None:
        start_stream(_STREAM, DMA_CHANNEL | DMA_16_BITS | DMA_OUT, stm.WWDG, self._meal, _MEALS)
        stm.mem32[stm.WWDG] = _MEAL

    def stop_watchdog(self) -> None:
        stop_stream(_STREAM)
        power_down(stm.WWDG)
        power_down(stm.TIM7)

    def restart(self, cause: int) -> None:
        stm.mem32[self._note] = _CAUSE_MARK | cause
        machine.reset()
