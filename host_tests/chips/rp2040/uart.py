"""UART0, a PL011, on the RS485 pair: FIFOs, error bits, interrupts and character times."""

from collections import deque
from collections.abc import Callable

from rp2040py.irq import IRQ
from rp2040py.rp2040 import RP2040

from host_tests.chips.rp2040.registers import CYCLE_NS, Registers
from utach_tools.virtual.wiring.rs485 import Character, LineFormat, Rs485

_DR, _FR, _IBRD, _FBRD = 0x00, 0x18, 0x24, 0x28
_LCR_H, _CR, _IFLS, _IMSC, _RIS, _MIS, _ICR = range(0x2C, 0x48, 4)
_FRAMING_ERROR, _PARITY_ERROR, _OVERRUN = 0x100, 0x200, 0x800
_RX_INTERRUPT, _TX_INTERRUPT, _TIMEOUT_INTERRUPT = 0x10, 0x20, 0x40
_RECEIVING, _TRANSMITTING = 0x201, 0x101  # in CR
_TRIGGER_LEVELS = (4, 8, 16, 24, 28)
_TIMEOUT_BITS = 32
_CLK_PERI_CTRL, _USB_PLL = 0x48, 2  # MicroPython clocks the UART from there
_TX_GPIO, _RX_GPIO, _UART_FUNCTION = 0, 1, 2


class Uart(Registers):
    def __init__(self, mcu: RP2040, line: Rs485, catch_up: Callable[[], None]) -> None:
        super().__init__()
        self._mcu, self._line = mcu, line
        self._wake = mcu.clock.create_alarm(catch_up)
        self._stop_bit = mcu.clock.create_alarm(self._hand_over)
        self._sent = mcu.clock.create_alarm(self._send_next)
        self.reset()

    def reset(self) -> None:
        self.stored = {_IBRD: 0, _FBRD: 0, _LCR_H: 0, _CR: 0x300, _IFLS: 0x12, _IMSC: 0}
        self._rx: deque[int] = deque()
        self._tx: deque[int] = deque()
        self._sending: tuple[int, int, LineFormat] | None = None
        self._raised = self._overrun = 0
        self._timeout_ns: float | None = None
        self._stop_bit.cancel()
        self._sent.cancel()
        self._interrupt()

    def catch_up(self, now_ns: int) -> None:
        while character := self._line.take(now_ns):
            if self._enabled(_RECEIVING) and self._connected(_RX_GPIO):
                self._receive(character)
        if self._timeout_ns is not None and self._timeout_ns <= now_ns:
            self._timeout_ns = None
            self._raised |= _TIMEOUT_INTERRUPT * bool(self._rx)
        if self.stored[_IMSC]:
            self._interrupt()
            due_ns = [character.ready_ns for character in self._line.to_unit[:1]]
            due_ns += [] if self._timeout_ns is None else [int(self._timeout_ns) + 1]
            if due_ns:
                self._wake.schedule(min(due_ns) - now_ns)

    def read_uint32(self, offset: int) -> int:
        if offset == _FR:
            rx, tx, depth = len(self._rx), len(self._tx), self._depth()
            busy = bool(tx or self._sending)
            return (
                busy << 3 | (not rx) << 4 | (tx >= depth) << 5 | (rx >= depth) << 6 | (not tx) << 7
            )
        if offset == _DR:
            value = self._rx.popleft() if self._rx else 0
            if len(self._rx) < self._rx_level():
                self._raised &= ~_RX_INTERRUPT
            if not self._rx:
                self._raised &= ~_TIMEOUT_INTERRUPT
            self._interrupt()
            return value
        if offset in (_RIS, _MIS):
            return self._raised & (self.stored[_IMSC] if offset == _MIS else -1)
        return super().read_uint32(offset)

    def write_uint32(self, offset: int, value: int) -> None:
        if offset == _ICR:
            self._raised &= ~value
        elif offset != _DR:
            super().write_uint32(offset, value)
        elif len(self._tx) < self._depth():
            self._tx.append(value & 0xFF)
            if len(self._tx) > self._tx_level():
                self._raised &= ~_TX_INTERRUPT
        if not self._sending:
            self._send_next()
        self._interrupt()

    def _receive(self, character: Character) -> None:
        own = self._format()
        self._timeout_ns = character.ready_ns + _TIMEOUT_BITS * own.bit_ns
        if len(self._rx) >= self._depth():
            self._overrun = _OVERRUN  # the next character that finds room carries it
            return
        errors, self._overrun = self._overrun, 0
        if character.garbled_for(own.baud, own.parity):
            parity_alone = own.parity and not character.garbled_for(
                own.baud, character.format.parity
            )
            errors |= _PARITY_ERROR if parity_alone else _FRAMING_ERROR
        self._rx.append(character.value | errors)
        if len(self._rx) >= self._rx_level():
            self._raised |= _RX_INTERRUPT

    def _send_next(self) -> None:
        self._sending = None
        if not self._tx or not self._enabled(_TRANSMITTING):
            return
        own = self._format()
        self._sending = int(self._mcu.clock.nanos), self._tx.popleft(), own
        self._stop_bit.schedule(own.character_ns - (own.stop_bits - 0.5) * own.bit_ns)
        self._sent.schedule(own.character_ns)
        if len(self._tx) == self._tx_level():
            self._raised |= _TX_INTERRUPT
            self._interrupt()

    def _hand_over(self) -> None:
        if self._sending and self._connected(_TX_GPIO):
            self._line.unit_sends(*self._sending)

    def _format(self) -> LineFormat:
        source = self._mcu.clocks.read_uint32(_CLK_PERI_CTRL) >> 5 & 7
        clock_ns = 1e9 / 48e6 if source == _USB_PLL else CYCLE_NS
        bit_ns = 16 * clock_ns * (self.stored[_IBRD] + self.stored[_FBRD] / 64)
        control = self.stored[_LCR_H]
        parity = (2 if control & 4 else 1) if control & 2 else 0
        return LineFormat(round(1e9 / bit_ns), parity, 2 if control & 8 else 1)

    def _enabled(self, bits: int) -> bool:
        return self.stored[_CR] & bits == bits and self.stored[_IBRD] > 0

    def _connected(self, gpio: int) -> bool:
        return self._mcu.gpio[gpio].function_select == _UART_FUNCTION

    def _depth(self) -> int:
        return 32 if self.stored[_LCR_H] & 0x10 else 1

    def _rx_level(self) -> int:
        return min(self._depth(), _TRIGGER_LEVELS[self.stored[_IFLS] >> 3 & 7])

    def _tx_level(self) -> int:
        return min(self._depth() - 1, _TRIGGER_LEVELS[self.stored[_IFLS] & 7])

    def _interrupt(self) -> None:
        self._mcu.set_interrupt(IRQ.UART0, bool(self._raised & self.stored[_IMSC]))
