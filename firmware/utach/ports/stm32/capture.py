"""Three linked timers. TIM3 decodes A and B, and passes each rise of A on as its trigger output.

TIM2 counts those, and TIM5 stamps them (sections 18.3.12 and 18.3.15): on channel 1 for the CPU,
and on channel 3 for the DMA that fills the ring, so that neither takes the other's flag.
"""

from array import array

import machine
import micropython
import stm
from micropython import const

from utach.buffers import new_words
from utach.ports.stm32.clocks import APB1_TIMER_HZ, power_down, power_up
from utach.ports.stm32.dma import DMA_CHANNEL, DMA_CIRCULAR, DMA_STEP, start_stream, stop_stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from utach.viper import ptr32

_AF_TIM3 = const(2)  # stm32f405_af.csv
_TIM3_TO_TIM2 = const(0x20)  # ITR2 (table 98)
_TIM3_TO_TIM5 = const(0x10)  # ITR1 (table 98)
_COUNT_TRIGGER = const(7)
_CAPTURE_TRIGGER = const(3)
_CAPTURE_PINS = const(0x0101)
_ALL_FOUR_EDGES = const(3)
_PASS_ON_CAPTURES = const(0x30)
_SLOW_FILTER_CLOCK = const(0x200)
_RUN = const(1)
_DOWN = const(0x10)
_B_ROSE = const(4)
# For each microsecond, the shortest filter whose samples span it (section 18.4.7).
_FILTERS = b"\0\7\x09\x0a\x0c\x0c\x0d\x0e\x0f\x0f\x0f"

_STREAM = const(0)  # TIM5's channel 3 is on DMA1, channel 6 (table 42)
_DMA_32_BITS = const(0x5000)
_CHANNEL_3_DMA = const(0x800)
_STAMPS = const(256)
_NEAR_TICKS = const(256)
_MANY_EDGES = const(4096)  # at twice this, TIM3's 16 bits no longer tell how far it went
_WRAP = const(0x3FFFFFFF)

# Registers as word offsets, and their blocks counted from TIM2 (table 1).
_DECODER = const(0x100)  # TIM3
_STAMPER = const(0x300)  # TIM5
_DMA1 = const(0x9800)
_CR1 = const(0)
_SR = const(4)
_CNT = const(9)
_CCR1 = const(13)
_STAMPS_LEFT = const(5 + 6 * _STREAM)

# Fields of the state that poll() keeps.
_EDGES = const(0)
_QUARTERS = const(1)
_OFFSET = const(2)  # from an edge's number to its place in the ring


class Capture:
    def __init__(self, board: "Any") -> None:
        self.tick_hz = APB1_TIMER_HZ
        self.stamp = 0
        self.stamps = new_words(_STAMPS)
        self.newest = 0
        self.sense = 1
        self.steps = 0
        pin = machine.Pin
        a = pin(board.INPUT_A, pin.ALT, pin.PULL_UP, alt=_AF_TIM3)
        b = pin(board.INPUT_B, pin.ALT, pin.PULL_UP, alt=_AF_TIM3)
        self.is_high = a
        # fmt: off
        power_up(stm.TIM2, stm.TIM_SMCR, _TIM3_TO_TIM2,  # the trigger first (section 18.4.3)
                 stm.TIM_SMCR, _TIM3_TO_TIM2 | _COUNT_TRIGGER, stm.TIM_CR1, _RUN)
        power_up(stm.TIM5, stm.TIM_SMCR, _TIM3_TO_TIM5, stm.TIM_CCMR1, _CAPTURE_TRIGGER,
                 stm.TIM_CCMR2, _CAPTURE_TRIGGER, stm.TIM_DIER, _CHANNEL_3_DMA,
                 stm.TIM_CCER, 0x101, stm.TIM_CR1, _RUN)
        start_stream(_STREAM, 6 * DMA_CHANNEL | _DMA_32_BITS | DMA_STEP | DMA_CIRCULAR,
                     stm.TIM5 + stm.TIM_CCR3, self.stamps, _STAMPS)
        power_up(stm.TIM3, stm.TIM_SMCR, _ALL_FOUR_EDGES, stm.TIM_CCMR1, _CAPTURE_PINS,
                 stm.TIM_CR2, _PASS_ON_CAPTURES, stm.TIM_CCER, 0x11)
        # fmt: on
        # A whole cycle is then complete where A rises while B is low, as on the RP2040.
        stm.mem32[stm.TIM3 + stm.TIM_CNT] = quarters = (3, 0, 2, 1)[a() | b() << 1]
        stm.mem32[stm.TIM3 + stm.TIM_CR1] = _SLOW_FILTER_CLOCK | _RUN
        self._state = array("i", (0, quarters, -1))
        self._tim2 = stm.TIM2  # each look-up in `stm` is a long search

    def set_filter(self, min_pulse_us: int) -> None:
        """B gets the same filter, so that the phase between the two stays."""
        stm.mem32[stm.TIM3 + stm.TIM_CCMR1] = _CAPTURE_PINS | _FILTERS[min_pulse_us] * 0x1010

    @micropython.viper
    def poll(self) -> int:
        state = ptr32(self._state)
        registers = ptr32(self._tim2)
        count = registers[_CNT]
        expected = edges = 0
        if (count - state[_EDGES]) & _WRAP:
            ring = ptr32(self.stamps)
            for _ in range(2):  # again, if an interrupt may have come between count and stamp
                count = registers[_CNT]
                stamp = registers[_STAMPER + _CCR1]
                newest = (count + state[_OFFSET]) & (_STAMPS - 1)
                ahead_ticks = (stamp - ring[newest]) & _WRAP
                if ahead_ticks < _NEAR_TICKS:
                    break
            edges = (count - state[_EDGES]) & _WRAP
            left = registers[_DMA1 + _STAMPS_LEFT]
            if registers[_CNT] != count:  # the stamp may be a later edge's
                if edges < _STAMPS or ahead_ticks < _NEAR_TICKS:
                    stamp = ring[newest]
            elif ahead_ticks:  # edges have come too fast for the DMA
                newest = (0 - left - 1) & (_STAMPS - 1)
                state[_OFFSET] = (newest - count) & (_STAMPS - 1)
            state[_EDGES] = count & _WRAP
            self.stamp = stamp & _WRAP
            self.newest = newest
            if edges > _MANY_EDGES and registers[_DECODER + _SR] & _B_ROSE:  # the CPU was stalled
                expected = edges * (-4 if registers[_DECODER + _CR1] & _DOWN else 4)
            registers[_DECODER + _SR] = 0
        quarters = registers[_DECODER + _CNT]
        moved = expected + ((quarters - state[_QUARTERS] - expected + 0x8000) & 0xFFFF) - 0x8000
        self.steps = ((state[_QUARTERS] & 3) + moved) >> 2
        state[_QUARTERS] = quarters
        return int(edges)

    def close(self) -> None:
        for timer in (stm.TIM3, stm.TIM2, stm.TIM5):
            power_down(timer)
        stop_stream(_STREAM)
