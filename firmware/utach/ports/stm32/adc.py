"""ADC1, paced by TIM8, into a DMA ring (sections 13.6 and 13.8.1)."""

import time
from array import array

import machine
import micropython
import stm
from micropython import const

from utach.ports.stm32.clocks import CPU_HZ, power_down, power_up
from utach.ports.stm32.dma import (
    DMA_16_BITS,
    DMA_CIRCULAR,
    DMA_STEP,
    start_stream,
    stop_stream,
    stream_left,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from utach.viper import ptr32

_LONGEST_RING = const(1024)
_STREAM = const(8)  # DMA2 stream 0, channel 0 (table 43)
_FIRST_CHANNELS = (0, 8, 10)  # of ports A, B and C (stm32f405_af.csv)
_CCR = const(4)  # among the registers that the ADCs share
_CLOCK_21_MHZ = const(0x10000)
_SAMPLE_56_CYCLES = const(0o333333333)  # for nine channels; with the conversion, 3.2 us
_ON_TIM8_BY_DMA = const(0x1E000301)  # ADC_CR2: EXTEN, EXTSEL 14 (section 13.13.3), DDS, DMA, ADON
_OVERRUN = const(0x20)
_TIMER_HZ = const(6_000_000)
_PASS_ON_UPDATES = const(0x20)
_PROMPT_CYCLES = const(20_000)
_WRAP = const(0x3FFFFFFF)

# Fields of the state that written() keeps.
_WRITTEN = const(0)
_CYCLES = const(1)
_CYCLES_PER_SAMPLE = const(2)
_MASK = const(3)


class Adc:
    def __init__(self, board: "Any") -> None:
        self.extra_code_width = 0
        self._names = (board.SINE_INPUT, board.CURRENT_INPUT)
        # Made once: a new one for each change of input would leave the heap in pieces.
        self._ring = array("H", bytes(2 * _LONGEST_RING))

    def start(self, channel: int, rate_hz: int, length: int) -> "array[int]":
        if length > _LONGEST_RING:
            raise ValueError("ring too long")  # the DMA would write past it
        self.stop()
        pin = machine.Pin(self._names[channel], machine.Pin.ANALOG)
        ring = self._ring
        # fmt: off
        power_up(stm.TIM8, stm.TIM_PSC, CPU_HZ // _TIMER_HZ - 1, stm.TIM_EGR, 1,
                 stm.TIM_ARR, _TIMER_HZ // rate_hz - 1, stm.TIM_CR2, _PASS_ON_UPDATES)
        power_up(stm.ADC1, stm.ADC123_COMMON - stm.ADC1 + _CCR, _CLOCK_21_MHZ,
                 stm.ADC_SMPR1, _SAMPLE_56_CYCLES, stm.ADC_SMPR2, _SAMPLE_56_CYCLES << 3 | 3,
                 stm.ADC_SQR3, _FIRST_CHANNELS[pin.port()] + pin.pin(),
                 stm.ADC_CR2, _ON_TIM8_BY_DMA)
        # fmt: on
        control = DMA_16_BITS | DMA_STEP | DMA_CIRCULAR
        start_stream(_STREAM, control, stm.ADC1 + stm.ADC_DR, ring, length)
        self._state = array("i", (0, 0, CPU_HZ // rate_hz, length - 1))
        stm.mem32[stm.TIM8 + stm.TIM_CR1] = 1
        self._state[_CYCLES] = time.ticks_cpu()
        return ring

    @micropython.viper
    def written(self) -> int:
        """The DMA gives the place in the ring, and the CPU's cycle counter the laps."""
        if ptr32(stm.ADC1)[0] & _OVERRUN:
            raise OSError("the ADC has stopped")  # a restart beats a frozen reading
        state = ptr32(self._state)
        cycles = int(time.ticks_cpu())
        left = int(stream_left(_STREAM))
        if (int(time.ticks_cpu()) - cycles) & _WRAP > _PROMPT_CYCLES:
            return int(self.written())  # an interrupt came between the two
        mask = state[_MASK]
        ahead = (0 - left - state[_WRITTEN]) & mask
        due = ((cycles - state[_CYCLES]) & _WRAP) // state[_CYCLES_PER_SAMPLE]
        lapped = (due - ahead + (mask >> 1) | mask) - mask
        state[_CYCLES] = cycles
        state[_WRITTEN] = (state[_WRITTEN] + ahead + lapped) & 0xFFFFFF
        return int(state[_WRITTEN])

    def stop(self) -> None:
        power_down(stm.TIM8)
        stop_stream(_STREAM)
        power_down(stm.ADC1)
