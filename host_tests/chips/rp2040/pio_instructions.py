"""What each PIO instruction does (RP2040 data sheet, section 3.4). Time is in pio_machine."""

from collections import deque

from host_tests.chips.rp2040.registers import WORD

NEXT, STALL = -1, -2  # what an instruction returns, unless it is the address that it jumps to
RX_STALLED, TX_STALLED = 1, 1 << 24  # in FDEBUG, for machine 0
_PINS, _X, _Y, _NULL, _PINDIRS, _PC, _ISR, _OSR = range(8)
_STATUS, _MOV_EXEC, _OUT_EXEC = 5, 4, 7


class Instructions:
    """The registers of one state machine. Each instruction takes the low byte of its word."""

    def __init__(self) -> None:
        self.x = self.y = self.isr = self.osr = 0
        self.isr_count, self.osr_count = 0, 32
        self.rx: deque[int] = deque()
        self.tx: deque[int] = deque()
        self.stalls = 0
        self.forced: int | None = None  # a word to run in place of the program's next
        # These tell an idle loop: how often X and Y did more than count down short of zero,
        # and how often anything was exchanged with the outside.
        self.x_uses = self.y_uses = self.events = 0
        self.configure(execctrl=0x1F000, shiftctrl=0xC0000, pinctrl=0x1400_0000)

    def configure(self, execctrl: int, shiftctrl: int, pinctrl: int) -> None:
        self.wrap_bottom, self.wrap_top = execctrl >> 7 & 31, execctrl >> 12 & 31
        self.side_optional, self.side_directions = execctrl >> 30 & 1, execctrl >> 29 & 1
        self.side_base, self.side_bits = pinctrl >> 10 & 31, pinctrl >> 29
        self.autopush, self.autopull = shiftctrl >> 16 & 1, shiftctrl >> 17 & 1
        self.rx_depth, self.tx_depth = ((4, 4), (0, 8), (8, 0), (0, 0))[shiftctrl >> 30]
        self._jmp_pin = 1 << (execctrl >> 24 & 31)
        self._status_fifo = self.rx if execctrl & 16 else self.tx
        self._status_level = execctrl & 15
        self._in_right, self._out_right = shiftctrl >> 18 & 1, shiftctrl >> 19 & 1
        self._push_at, self._pull_at = shiftctrl >> 20 & 31 or 32, shiftctrl >> 25 & 31 or 32
        self._in_base = pinctrl >> 15 & 31
        self._out_pins = pinctrl & 31, pinctrl >> 20 & 63
        self._set_pins = pinctrl >> 5 & 31, pinctrl >> 26 & 7

    def read_pins(self, mask: int) -> int:
        raise NotImplementedError

    def drive_pins(self, base: int, count: int, value: int, directions: int) -> None:
        raise NotImplementedError

    def fifo_moved(self) -> None:
        raise NotImplementedError

    def jmp(self, operands: int) -> int:
        condition = operands >> 5
        if condition == 2:
            taken = self.x
            self.x = taken - 1 & WORD
            if not taken:
                self.x_uses += 1
        elif condition == 6:
            taken = self.read_pins(self._jmp_pin)
        elif condition == 0:
            taken = 1
        elif condition == 4:
            taken = self.y
            self.y = taken - 1 & WORD
            if not taken:
                self.y_uses += 1
        elif condition == 1:
            taken = not self.x
            self.x_uses += taken
        elif condition == 3:
            taken = not self.y
            self.y_uses += taken
        elif condition == 5:
            taken = self._read(_X) != self._read(_Y)
        else:
            taken = self.osr_count < self._pull_at
        return operands & 31 if taken else NEXT

    def wait(self, operands: int) -> int:
        if operands & 0x40:
            return self.irq(operands)
        gpio = operands + (self._in_base if operands & 0x20 else 0) & 31
        return NEXT if self.read_pins(1 << gpio) >> gpio == operands >> 7 else STALL

    def in_(self, operands: int) -> int:
        count = operands & 31 or 32
        pushes = self.autopush and self.isr_count + count >= self._push_at
        if pushes and len(self.rx) >= self.rx_depth:
            self.stalls |= RX_STALLED
            return STALL
        data = self._read(operands >> 5, count) & (1 << count) - 1
        if self._in_right:
            self.isr = self.isr >> count | data << 32 - count
        else:
            self.isr = (self.isr << count | data) & WORD
        self.isr_count = min(32, self.isr_count + count)
        return self._push(blocking=True) if pushes else NEXT

    def out(self, operands: int) -> int:
        if self.autopull and self.osr_count >= self._pull_at:
            if not self.tx:
                self.stalls |= TX_STALLED
            return STALL
        target, count = operands >> 5, operands & 31 or 32
        if self._out_right:
            data, self.osr = self.osr & (1 << count) - 1, self.osr >> count
        else:
            data, self.osr = self.osr >> 32 - count, self.osr << count & WORD
        self.osr_count = min(32, self.osr_count + count)
        if target == _OUT_EXEC:
            return self._force(data)
        result = self._write(target, data, self._out_pins)
        if target == _ISR:
            self.isr_count = count
        return result

    def push_or_pull(self, operands: int) -> int:
        conditional, blocking = operands & 0x40, bool(operands & 0x20)
        if not operands & 0x80:
            return NEXT if conditional and self.isr_count < self._push_at else self._push(blocking)
        if (conditional or self.autopull) and self.osr_count < self._pull_at:
            return NEXT
        if self.tx:
            self._pull()
        elif blocking:
            self.stalls |= TX_STALLED
            return STALL
        else:
            self._write(_OSR, self._read(_X), self._out_pins)
        return NEXT

    def mov(self, operands: int) -> int:
        if operands == _Y << 5 | _Y:  # nop
            return NEXT
        target, data = operands >> 5, self._read(operands & 7)
        if operands & 0x08:
            data ^= WORD
        elif operands & 0x10:
            data = int(f"{data:032b}"[::-1], 2)
        if target == _MOV_EXEC:
            return self._force(data)
        return self._write(target, data, self._out_pins)

    def irq(self, operands: int) -> int:
        raise NotImplementedError("PIO interrupt flags are not emulated: machines run one by one")

    def set_(self, operands: int) -> int:
        return self._write(operands >> 5, operands & 31, self._set_pins)

    def refill(self) -> None:
        """Autopull, which works beside whatever instruction runs."""
        if self.tx and self.osr_count >= self._pull_at:
            self._pull()

    def _pull(self) -> None:
        self.osr, self.osr_count = self.tx.popleft(), 0
        self.events += 1
        self.fifo_moved()

    def _push(self, blocking: bool) -> int:
        if len(self.rx) < self.rx_depth:
            self.rx.append(self.isr)
            self.events += 1
            self.fifo_moved()
        else:
            self.stalls |= RX_STALLED
            if blocking:
                return STALL
        self.isr = self.isr_count = 0
        return NEXT

    def _force(self, word: int) -> int:
        self.forced = word & 0xFFFF
        self.events += 1
        return NEXT

    def _read(self, source: int, count: int = 32) -> int:
        if source == _X:
            self.x_uses += 1
            return self.x
        if source == _Y:
            self.y_uses += 1
            return self.y
        if source == _PINS:
            levels = self.read_pins(rotate_left((1 << count) - 1, self._in_base))
            return rotate_left(levels, 32 - self._in_base)
        if source == _STATUS:
            return WORD if len(self._status_fifo) < self._status_level else 0
        return self.isr if source == _ISR else self.osr if source == _OSR else 0

    def _write(self, target: int, data: int, pins: tuple[int, int]) -> int:
        if target == _X:
            self.x = data
            self.x_uses += 1
        elif target == _Y:
            self.y = data
            self.y_uses += 1
        elif target == _ISR:
            self.isr, self.isr_count = data, 0
        elif target == _OSR:
            self.osr, self.osr_count = data, 0
        elif target == _PC:
            return data & 31
        elif target != _NULL:
            self.drive_pins(*pins, data, target == _PINDIRS)
        return NEXT


def rotate_left(value: int, bits: int) -> int:
    return (value << bits | value >> 32 - bits) & WORD
