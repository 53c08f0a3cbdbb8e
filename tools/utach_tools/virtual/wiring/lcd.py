"""An HD44780 2x16 behind a PCF8574, decoded from the bytes on the I2C bus."""

from utach_tools.virtual.wiring.i2c import Device

_RS, _RW, _E, _BACKLIGHT = 1, 2, 4, 8
_SHORT_NS, _LONG_NS = 37_000, 1_520_000  # execution times, data sheet table 6
_ROW_LENGTH = 40


class Lcd(Device):
    def __init__(self) -> None:
        self.power_up()

    def power_up(self) -> None:
        self._port = 0xFF
        self._eight_bit = True
        self._high_nibble: int | None = None
        self._two_lines = self._on = self._cursor = self._in_glyphs = self._scrolls = False
        self._cells = bytearray(b" " * 2 * _ROW_LENGTH)
        self._cell = self._shift = self._busy_until_ns = 0
        self._step = 1

    @property
    def lines(self) -> tuple[str, str]:
        """What a person would see."""
        if not (self._on and self._two_lines and self._port & _BACKLIGHT):
            return " " * 16, " " * 16
        text = list(self._cells.decode("latin-1").replace("\xff", "█"))
        if self._cursor:
            text[self._cell] = "_"
        top, bottom = (
            "".join(text[row + (column + self._shift) % _ROW_LENGTH] for column in range(16))
            for row in (0, _ROW_LENGTH)
        )
        return top, bottom

    def write(self, now_ns: int, value: int) -> None:
        before, self._port = self._port, value
        if before & _E and not value & _E and not before & _RW:
            self.strobe(now_ns, before >> 4, bool(before & _RS))

    def strobe(self, now_ns: int, nibble: int, is_data: bool) -> None:
        """One enable pulse. A busy controller misses it."""
        if now_ns < self._busy_until_ns:
            return
        if self._eight_bit:
            value = nibble << 4 | 0x0F  # the unwired lines have pull-ups
        elif self._high_nibble is None:
            self._high_nibble = nibble
            return
        else:
            value, self._high_nibble = self._high_nibble << 4 | nibble, None
        self._busy_until_ns = now_ns + (_SHORT_NS if is_data or value > 3 else _LONG_NS)
        if not is_data:
            self._command(value)
        elif not self._in_glyphs:
            self._cells[self._cell] = value
            self._cell = (self._cell + self._step) % len(self._cells)
            self._shift += self._step * self._scrolls

    def _command(self, value: int) -> None:
        if value & 0x80:
            self._in_glyphs = False
            self._cell = (value >> 6 & 1) * _ROW_LENGTH + (value & 0x3F) % _ROW_LENGTH
        elif value & 0x40:
            self._in_glyphs = True
        elif value & 0x20:
            self._eight_bit, self._two_lines = bool(value & 0x10), bool(value & 0x08)
        elif value & 0x10:
            step = 1 if value & 0x04 else -1
            if value & 0x08:
                self._shift -= step
            else:
                self._cell = (self._cell + step) % len(self._cells)
        elif value & 0x08:
            self._on, self._cursor = bool(value & 0x04), bool(value & 0x03)
        elif value & 0x04:
            self._step, self._scrolls = (1 if value & 0x02 else -1), bool(value & 0x01)
        elif value:
            self._cell, self._shift, self._in_glyphs = 0, 0, False
            if value == 1:
                self._cells[:], self._step = b" " * len(self._cells), 1
