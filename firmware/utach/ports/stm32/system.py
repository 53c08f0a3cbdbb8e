"""The watchdog, the cause of a reset, and memory that outlives it.

The independent watchdog cannot be stopped, and would reset the board under the REPL. The window
watchdog can, but waits only 50 ms (section 22.4). So each time the loop feeds it, DMA is set
to feed it a fixed number of times more, at the pace of TIM7.
"""

from array import array

import machine
import stm
import uctypes
from micropython import const

from utach.ports.stm32.clocks import APB1_TIMER_HZ, power_down, power_up
from utach.ports.stm32.dma import DMA_16_BITS, DMA_CHANNEL, DMA_OUT, start_stream, stop_stream
from utach.status import RESET_POWER, RESET_REQUESTED, RESET_WATCHDOG

_STREAM = const(4)  # TIM7's update is on DMA1, channel 1 (table 42)
_FEED = const(0xFF)  # WWDG_CR: on, and the longest count
_SLOWEST_WITHOUT_WINDOW = const(0x1FF)
_TIMER_HZ = const(10_000)
_FEED_TICKS = const(200)  # 20 ms, so that it outlives a feed that start_stream() drops
_FEEDS = const(36)  # with the last one's 50 ms, 0.77 s
_REQUEST_DMA = const(0x100)
_BACKUP_WRITABLE = const(0x100)
_BACKUP_SRAM = 0x40024000  # section 5.1.2
_BACKUP_SRAM_CLOCK = const(1 << 18)
_NOTE_BYTES = const(132)
_KEPT_BYTES = const(1408)
_CAUSE_MARK = const(0x2A7C0000)


class System:
    def __init__(self) -> None:
        self._feed = array("H", [_FEED])
        self._cause_register = stm.RTC + stm.RTC_BKP0R  # outlives a reset
        stm.mem32[stm.PWR + stm.PWR_CR] |= _BACKUP_WRITABLE  # MicroPython clocks PWR
        noted = stm.mem32[self._cause_register]
        cause = machine.reset_cause()
        if cause == machine.PWRON_RESET:
            self.reset_cause = RESET_POWER
        elif noted & ~0xFF == _CAUSE_MARK:
            self.reset_cause = noted & 0xFF
        else:
            self.reset_cause = RESET_WATCHDOG if cause == machine.WDT_RESET else RESET_REQUESTED
        stm.mem32[stm.RCC + stm.RCC_AHB1ENR] |= _BACKUP_SRAM_CLOCK
        self.note = uctypes.bytearray_at(_BACKUP_SRAM, _NOTE_BYTES)
        self.kept = uctypes.bytearray_at(_BACKUP_SRAM + _NOTE_BYTES, _KEPT_BYTES)
        if self.reset_cause == RESET_POWER:
            self.note[:] = bytes(_NOTE_BYTES)
            self.kept[:] = bytes(_KEPT_BYTES)

    def start_watchdog(self, cause: int = RESET_WATCHDOG) -> None:
        stm.mem32[self._cause_register] = 0 if cause == RESET_WATCHDOG else _CAUSE_MARK | cause
        # fmt: off
        power_up(stm.TIM7, stm.TIM_PSC, APB1_TIMER_HZ // _TIMER_HZ - 1, stm.TIM_EGR, 1,
                 stm.TIM_ARR, _FEED_TICKS - 1, stm.TIM_DIER, _REQUEST_DMA, stm.TIM_CR1, 1)
        # fmt: on
        power_up(stm.WWDG, stm.WWDG_CFR, _SLOWEST_WITHOUT_WINDOW)
        self.feed_watchdog()

    def feed_watchdog(self) -> None:
        start_stream(_STREAM, DMA_CHANNEL | DMA_16_BITS | DMA_OUT, stm.WWDG, self._feed, _FEEDS)
        stm.mem32[stm.WWDG] = _FEED

    def stop_watchdog(self) -> None:
        stop_stream(_STREAM)
        power_down(stm.WWDG)
        power_down(stm.TIM7)

    def restart(self, cause: int) -> None:
        stm.mem32[self._cause_register] = _CAUSE_MARK | cause
        machine.reset()
