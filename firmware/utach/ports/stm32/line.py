"""RS485: USART2 with DMA both ways (section 30.3.13), and one pulse of TIM4 for the driver.

The USART has no driver enable, but a frame's length is known, and the two share a clock.
"""

from array import array
from time import sleep_us, ticks_us

import machine
import micropython
import stm
from micropython import const

from utach.buffers import copy
from utach.ports.stm32.clocks import APB1_HZ, power_down, power_up
from utach.ports.stm32.dma import (
    DMA_CHANNEL,
    DMA_CIRCULAR,
    DMA_ENABLE,
    DMA_HELD,
    DMA_OUT,
    DMA_STEP,
    start_stream,
    stop_stream,
    take_stream_flags,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from utach.viper import object, ptr8, ptr16, ptr32

_TIM4 = stm.TIM4  # each look-up in `stm` is a long search
_DMA1 = stm.DMA1

_AF_TIM4 = const(2)  # stm32f405_af.csv
_AF_USART2 = const(7)
_RX_STREAM = const(5)  # DMA1, both on channel 4 (table 42)
_TX_STREAM = const(6)
_CHANNEL = const(4)
_RING = const(256)
_LAPPED = const(0x30)

_ON_BOTH_WAYS = const(0x200C)
_PARITIES = (0, 0x1600, 0x1400)  # a ninth bit, odd or even
_DMA_BOTH_WAYS = const(0xC0)
_RX_ERRORS = const(0xB)  # parity, framing, overrun; noise alone leaves a byte to its CRC

# TIM4 ticks eight times in a bit, and its output is high from CCR3 on (section 18.3.10).
_HIGH_FROM_CCR = const(0x70)
_CHANNEL_3 = const(0x100)
_NEVER = const(0xFFFF)
_ONE_PULSE = const(8)
_RUN = const(1)
_SPARE_TICKS = const(9)  # the USART may begin up to a bit late
_WAIT_OUT_US = const(550)  # there is no queue, so send() waits this long for the line
_WRAP = const(0x3FFFFFFF)

# Registers as word offsets: the DMA streams', the USART's, then the timer's.
_RX_LEFT = const(5 + 6 * _RX_STREAM)
_TX_LEFT = const(5 + 6 * _TX_STREAM)
_TX_CONTROL = const(4 + 6 * _TX_STREAM)
_SR = const(0)
_CR1 = const(0)
_CNT = const(9)
_ARR = const(11)
_CCR3 = const(15)

# Fields of the state that the viper methods share.
_TAKEN = const(0)
_CHARACTER_TICKS = const(1)
_TICK_NS = const(2)
_FREE_US = const(3)  # when the last frame and its rest are over; negative once they are


class Line:
    def __init__(self, board: "Any") -> None:
        self.rest_bits = 1
        self._board = board
        self._heard = bytearray(_RING)
        self._frame = bytearray(256)
        self.close()

    def configure(self, baud: int, parity: int, stop_bits: int) -> None:
        self.close()
        board = self._board
        pin = machine.Pin
        pin(board.RS485_TX, pin.ALT, pin.PULL_UP, alt=_AF_USART2)
        # The pull-up holds the line idle while the transceiver drives and its output floats.
        pin(board.RS485_RX, pin.ALT, pin.PULL_UP, alt=_AF_USART2)
        if board.RS485_ENABLE is not None:
            pin(board.RS485_ENABLE, pin.ALT, pin.PULL_DOWN, alt=_AF_TIM4)
        eighth_bit = (APB1_HZ + 2 * baud) // (4 * baud)  # in the timer's clock, twice the USART's
        ticks = 8 * (9 + bool(parity) + stop_bits)
        self._state = array("i", (0, ticks, 125_000_000 // baud, -1))
        control = _CHANNEL * DMA_CHANNEL | DMA_STEP | DMA_CIRCULAR
        data_register = stm.USART2 + stm.USART_DR
        start_stream(_RX_STREAM, control, data_register, self._heard, _RING)
        start_stream(_TX_STREAM, DMA_HELD, data_register, self._frame, 0)  # send() does the rest
        # fmt: off
        power_up(stm.USART2, stm.USART_BRR, 4 * eighth_bit, stm.USART_CR2, stop_bits - 1 << 13,
                 stm.USART_CR3, _DMA_BOTH_WAYS, stm.USART_CR1, _ON_BOTH_WAYS | _PARITIES[parity])
        # The USART begins with an idle character (section 30.3.2), so the timer sits that out.
        power_up(stm.TIM4, stm.TIM_PSC, eighth_bit - 1, stm.TIM_EGR, 1,
                 stm.TIM_ARR, ticks + _SPARE_TICKS, stm.TIM_CCR3, _NEVER,
                 stm.TIM_CCMR2, _HIGH_FROM_CCR, stm.TIM_CCER, _CHANNEL_3,
                 stm.TIM_CR1, _ONE_PULSE | _RUN)
        # fmt: on

    @micropython.viper
    def receive(self, ring: ptr16, at: int) -> int:
        state = ptr32(self._state)
        taken = state[_TAKEN]
        count = (0 - ptr32(_DMA1)[_RX_LEFT] - taken) & _RING - 1
        if not count:
            return 0
        if count > 64:
            count = 64
        # The flags do not tell which byte they mean. The next byte clears them (section 30.6.1).
        damage = 0x100 if ptr32(stm.USART2)[_SR] & _RX_ERRORS else 0
        heard = ptr8(self._heard)
        for offset in range(count):
            ring[(at + offset) & 511] = heard[(taken + offset) & _RING - 1] | damage
        if int(take_stream_flags(_RX_STREAM)) & _LAPPED == _LAPPED:
            ring[at & 511] |= 0x100
        state[_TAKEN] = (taken + count) & _RING - 1
        return int(count)

    @micropython.viper
    def send(self, frame: object, length: int) -> object:
        state = ptr32(self._state)
        timer = ptr32(_TIM4)
        dma = ptr32(_DMA1)
        while state[_FREE_US] >= 0 and dma[_TX_LEFT]:
            pass
        copy(self._frame, 0, frame, 0, length)
        control = _CHANNEL * int(DMA_CHANNEL) | int(DMA_STEP) | int(DMA_OUT)
        rest_us = 8 * int(self.rest_bits) * state[_TICK_NS] // 1000
        left_us = (state[_FREE_US] - int(ticks_us())) & _WRAP
        if timer[_CR1] & _RUN:
            while timer[_CR1] & _RUN:
                pass
            sleep_us(rest_us * int(state[_FREE_US] >= 0))
        elif state[_FREE_US] >= 0 and left_us < _WAIT_OUT_US:
            sleep_us(left_us)
        ticks = length * state[_CHARACTER_TICKS] + _SPARE_TICKS
        timer[_ARR] = ticks
        timer[_CCR3] = 1
        # In this order, an interrupt can lengthen the driver's time but never cut the frame.
        timer[_CNT] = 1
        # Setting the stream up only now gives the transceiver 10 us to drive.
        stop_stream(_TX_STREAM)
        take_stream_flags(_TX_STREAM)
        dma[_TX_LEFT] = length
        dma[_TX_CONTROL] = control
        dma[_TX_CONTROL] = control | int(DMA_ENABLE)
        timer[_CR1] = _ONE_PULSE | _RUN
        busy_us = ticks * (state[_TICK_NS] // 10 + 1) // 100 + rest_us  # never too short
        state[_FREE_US] = (int(ticks_us()) + busy_us) & _WRAP

    @micropython.viper
    def room(self) -> int:
        state = ptr32(self._state)
        if state[_FREE_US] >= 0:
            left_us = (state[_FREE_US] - int(ticks_us())) & _WRAP
            if left_us < _WRAP >> 1:
                return int(left_us < _WAIT_OUT_US)
            state[_FREE_US] = -1
        return 0 if ptr32(_TIM4)[_CR1] & _RUN else 2

    def close(self) -> None:
        if self._board.RS485_ENABLE is not None:
            machine.Pin(self._board.RS485_ENABLE, machine.Pin.OUT, value=0)
        stop_stream(_RX_STREAM)
        stop_stream(_TX_STREAM)
        power_down(stm.USART2)
        power_down(stm.TIM4)
