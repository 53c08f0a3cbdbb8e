"""RS485: the UART receives; PIO sends and times the driver, so the CPU's state does not matter."""

from array import array

import machine
import micropython
from micropython import const
from rp2 import DMA, StateMachine

from utach.ports.rp2 import dma
from utach.ports.rp2.programs import TRANSMITTER_CYCLES_PER_BIT, transmitter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from utach.viper import object, ptr8, ptr16, ptr32

_MACHINE = const(1)
_PIO0_BASE = 0x50200000
_DREQ_PIO0_TX1 = const(1)
_UART0_BASE = 0x40034000
_UART_STRIDE = const(0x4000)

# Registers as word offsets (RP2040 data sheet, sections 2.5.7, 3.7 and 4.2.8), and their bits.
_UARTDR = const(0)
_UARTFR = const(6)
_UARTIMSC = const(14)
_RX_EMPTY = const(0x10)
_RX_ERRORS = const(0xF00)
_FSTAT = const(1)
_TXF1 = const(5)
_SM1_ADDR = const(59)
_SM1_PINCTRL = const(61)
_SIDE_SET_TO_NO_PIN = const(1 << 29 | 31 << 10)  # one bit, on GPIO 31, which the chip lacks
_TX1_EMPTY = const(1 << 25)
_READ_ADDR = const(0)
_TRANS_COUNT = const(2)
_AL1_TRANS_COUNT_TRIG = const(7)

# Fields of the state that the viper methods share.
_UART = const(0)
_PIO = const(1)
_DMA = const(2)
_PARITY = const(3)
_CHARACTER_BITS = const(4)
_SENDING = const(5)
_IDLE_ADDRESS = const(6)


class Line:
    def __init__(self, board: "Any", words: memoryview) -> None:
        """A frame's bits go into `words`, and the longest takes 388 bytes."""
        self.rest_bits = 1
        self._board = board
        self._words = words
        self._dma = channel = DMA()
        control = channel.pack_ctrl(inc_write=False, treq_sel=_DREQ_PIO0_TX1)
        channel.config(write=_PIO0_BASE + 4 * _TXF1, ctrl=control)
        uart = _UART0_BASE + _UART_STRIDE * board.RS485_UART
        self._state = array("I", (uart, _PIO0_BASE, dma.registers_of(channel), 0, 0, 0, 0))

    def configure(self, baud: int, parity: int, stop_bits: int) -> None:
        board = self._board
        tx = machine.Pin(board.RS485_TX)
        # The pull-up holds the line idle while the transceiver drives and its output floats.
        rx = machine.Pin(board.RS485_RX, machine.Pin.IN, machine.Pin.PULL_UP)
        sense = (None, 1, 0)[parity]
        # MicroPython's handler would hide damaged bytes, so receive() reads the FIFO itself,
        # and the buffers are the smallest.
        machine.UART(
            board.RS485_UART, baud, parity=sense, stop=stop_bits, tx=tx, rx=rx, txbuf=32, rxbuf=32
        )
        machine.mem32[self._state[_UART] + 4 * _UARTIMSC] = 0
        enable = board.RS485_ENABLE
        sender = StateMachine(
            _MACHINE,
            transmitter,
            freq=baud * TRANSMITTER_CYCLES_PER_BIT,
            out_base=tx,
            sideset_base=None if enable is None else machine.Pin(enable),
        )
        if enable is None:  # or the program's side-set bits would count as delays
            machine.mem32[_PIO0_BASE + 4 * _SM1_PINCTRL] |= _SIDE_SET_TO_NO_PIN
        sender.active(True)
        self._state[_IDLE_ADDRESS] = machine.mem32[_PIO0_BASE + 4 * _SM1_ADDR]
        self._state[_PARITY] = parity
        self._state[_CHARACTER_BITS] = 9 + bool(parity) + stop_bits

    @micropython.viper
    def receive(self, ring: ptr16, at: int) -> int:
        uart = ptr32(ptr32(self._state)[_UART])
        count = 0
        while count < 64 and not uart[_UARTFR] & _RX_EMPTY:
            item = uart[_UARTDR]
            if item & _RX_ERRORS:
                item = item & 0xFF | 0x100
            ring[(at + count) & 511] = item
            count += 1
        return count

    @micropython.viper
    def send(self, frame: ptr8, length: int) -> object:
        state = ptr32(self._state)
        words = ptr32(self._words)
        bits = state[_CHARACTER_BITS]
        parity = state[_PARITY]
        words[0] = 2 * int(self.rest_bits) - 1 << 16 | length * bits - 1
        count = 1
        word = 0
        filled = 0
        for at in range(length):
            value = frame[at]
            character = value << 1 | 0xE00
            if parity:
                odd = 0x6996 >> ((value ^ value >> 4) & 15) & 1  # a table of 16 bits
                character ^= (odd ^ parity >> 1) << 9
            character &= (1 << bits) - 1
            word |= character << filled
            filled += bits
            if filled >= 32:
                words[count] = word
                count += 1
                filled -= 32
                word = character >> bits - filled
        if filled:
            words[count] = word
            count += 1
        channel = ptr32(state[_DMA])
        channel[_READ_ADDR] = int(words)
        channel[_AL1_TRANS_COUNT_TRIG] = count
        state[_SENDING] = 1

    @micropython.viper
    def room(self) -> int:
        state = ptr32(self._state)
        if state[_SENDING]:
            if ptr32(state[_DMA])[_TRANS_COUNT]:
                return 0
            pio = ptr32(state[_PIO])
            if not pio[_FSTAT] & _TX1_EMPTY or pio[_SM1_ADDR] != state[_IDLE_ADDRESS]:
                return 1
            state[_SENDING] = 0
        return 2

    def close(self) -> None:
        if self._board.RS485_ENABLE is not None:
            machine.Pin(self._board.RS485_ENABLE, machine.Pin.OUT, value=0)
        StateMachine(_MACHINE).active(False)  # type: ignore[call-arg]
        dma.stop(self._dma)
