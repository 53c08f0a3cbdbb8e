"""What the display shows while no one is in the menu."""

import micropython
from micropython import const

from utach import __version__, schema
from utach.measure.reading import to_view
from utach.number import POWERS_OF_TEN, Number
from utach.panel.text import LINE_2, put_number, put_words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.measure.reading import Reading
    from utach.panel.units import Units
    from utach.status import Status
    from utach.viper import object, ptr8

_START_SCREEN_MS = const(3000)
_LAMP_TEST_MS = const(1000)
_HIGHEST_VIEW_MS = const(60_000)
_SINE_DIGITS = const(5)
_WRAP = const(0x3FFFFFFF)
_TITLE = b"utach " + __version__.encode()
_ALL_LIT = b"\xff" * 32
_DIRECTIONS = (b"SQR", b"CW", b"CCW")
_FAULTS = (b"LOSS", b"MEM!", b"NEW!", b"MEM?", b"", b"DAC!")  # by bit of Status.faults


@micropython.viper
def _put_relays(text: ptr8, at: int, energised: int) -> object:
    for relay in range(7):
        text[at + relay] = 49 + relay if energised >> relay & 1 else 45  # its number, or -


class Screen:
    def __init__(
        self,
        text: bytearray,
        values: "array[int]",
        units: "Units",
        reading: "Reading",
        status: "Status",
        now_ms: int,
    ) -> None:
        self._text = text
        self._values = values
        self._units = units
        self._reading = reading
        self._status = status
        self._number = Number()
        self._starting = True
        self._highest = False
        self._since_ms = now_ms

    def show_highest(self, highest: bool, now_ms: int) -> None:
        self._starting = False
        self._highest = highest
        self._since_ms = now_ms

    def showing_highest(self) -> bool:
        return self._highest

    def draw(self, line: int, now_ms: int) -> None:
        """Draw one line, 0 or 1, so that a pass of the loop stays short."""
        shown_ms = (now_ms - self._since_ms) & _WRAP
        if self._starting:
            self._starting = shown_ms < _START_SCREEN_MS
        elif shown_ms >= _HIGHEST_VIEW_MS:
            self._highest = False
        if self._starting:
            self._draw_start(shown_ms)
        elif line:
            self._draw_state()
        else:
            self._draw_value()

    def _draw_start(self, shown_ms: int) -> None:
        profile = self._values[schema.PROFILE]
        if profile == schema.ZXD_A and shown_ms < _LAMP_TEST_MS:
            put_words(self._text, 0, 2 * LINE_2, _ALL_LIT)
        else:
            put_words(self._text, 0, LINE_2, _TITLE)
            put_words(self._text, LINE_2, 2 * LINE_2, schema.PROFILES[profile])

    def _draw_value(self) -> None:
        reading = self._reading
        units = self._units
        number = self._number
        if units.per_ampere:
            places = units.places
            if self._highest:
                digits = reading.highest.times(units.per_ampere * POWERS_OF_TEN[places], 1)
            else:
                step_ua = 1_000_000 // units.per_ampere // POWERS_OF_TEN[places]
                digits = (reading.current_ua + step_ua // 2) // step_ua
        else:
            hz = reading.highest if self._highest else reading.hz
            to_view(number, hz, self._values[schema.VIEW], self._values)
            digits = number.digits(self._significant_digits(), 6)
            places = number.places if digits else 0
        put_words(self._text, 0, 3, b"max" if self._highest else b"")
        put_number(self._text, 3, 12, digits, places)
        put_words(self._text, 12, 13, b"")
        put_words(self._text, 13, LINE_2, units.name)

    def _significant_digits(self) -> int:
        """Each tenfold gate resolves a digit more. The last is steady on a steady signal."""
        if self._reading.from_sine:
            return _SINE_DIGITS
        gate_ms = self._values[schema.GATE_MS]
        return 4 + (gate_ms >= 4) + (gate_ms >= 40) + (gate_ms >= 400) + (gate_ms >= 4000)

    def _draw_state(self) -> None:
        text = self._text
        reading = self._reading
        if self._units.per_ampere:
            source = b"DC"
        elif reading.from_sine and not reading.direction:
            source = b"SIN"
        else:
            source = _DIRECTIONS[reading.direction]
        put_words(text, LINE_2, LINE_2 + 12, source)
        _put_relays(text, LINE_2 + 4, self._status.relays)
        faults = self._status.faults
        words = b""
        for name in _FAULTS:
            if faults & 1 and not words:
                words = name
            faults >>= 1
        put_words(text, LINE_2 + 12, 2 * LINE_2, words)
