"""What the display shows while no one is in the menu."""

from micropython import const

from utach import __version__, schema
from utach.measure.reading import to_view
from utach.number import POWERS_OF_TEN, Number
from utach.panel.text import LINE_2, put_number, put_words
from utach.panel.units import UNIT_NAMES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.measure.reading import Reading
    from utach.panel.units import Units
    from utach.status import Status

_START_SCREEN_MS = const(3000)
_LAMP_TEST_MS = const(1000)
_HIGHEST_VIEW_MS = const(60_000)
_SINE_DIGITS = const(5)
_WRAP = const(0x3FFFFFFF)
_TITLE = b"utach " + __version__.encode()
_SOURCES = b"SQR|CW|CCW|SIN|DC"  # the directions, then these
_SINE = const(3)
_CURRENT = const(4)
_FAULTS = b"LOSS|MEM!|NEW!|MEM?||DAC!"  # by bit of Status.faults
_SOLID_CELL = const(0xFF)


def _put_relays(text: bytearray, at: int, energised: int) -> None:
    for relay in range(schema.RELAY_COUNT):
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
        self.highest = False
        self._since_ms = now_ms

    def show_highest(self, highest: bool, now_ms: int) -> None:
        self._starting = False
        self.highest = highest
        self._since_ms = now_ms

    def draw(self, line: int, now_ms: int) -> None:
        """Draw one line, 0 or 1, so that a pass of the loop stays short."""
        shown_ms = (now_ms - self._since_ms) & _WRAP
        if self._starting:
            self._starting = shown_ms < _START_SCREEN_MS
        elif shown_ms >= _HIGHEST_VIEW_MS:
            self.highest = False
        if self._starting:
            self._draw_start(shown_ms)
        elif line:
            self._draw_state()
        else:
            self._draw_value()

    def _draw_start(self, shown_ms: int) -> None:
        profile = self._values[schema.PROFILE]
        if profile == schema.ZXD_A and shown_ms < _LAMP_TEST_MS:
            for cell in range(2 * LINE_2):
                self._text[cell] = _SOLID_CELL
        else:
            put_words(self._text, 0, LINE_2, _TITLE, 0)
            put_words(self._text, LINE_2, 2 * LINE_2, schema.PROFILES[profile], 0)

    def _draw_value(self) -> None:
        reading = self._reading
        units = self._units
        number = self._number
        if units.per_ampere:
            places = units.places
            if self.highest:
                digits = reading.highest.times(units.per_ampere * POWERS_OF_TEN[places], 1)
            else:
                step_ua = 1_000_000 // units.per_ampere // POWERS_OF_TEN[places]
                digits = (reading.current_ua + step_ua // 2) // step_ua
        else:
            hz = reading.highest if self.highest else reading.hz
            to_view(number, hz, self._values[schema.VIEW], self._values)
            digits = number.digits(self._significant_digits(), 6)
            places = number.places if digits else 0
        put_words(self._text, 0, 13, b"|max", self.highest)
        put_number(self._text, 3, 12, digits, places)
        put_words(self._text, 13, LINE_2, UNIT_NAMES, units.name)

    def _significant_digits(self) -> int:
        """Each tenfold gate resolves a digit more. The last is steady on a steady signal."""
        if self._reading.from_sine:
            return _SINE_DIGITS
        gate_ms = self._values[schema.GATE_MS]
        return 4 + (gate_ms >= 4) + (gate_ms >= 40) + (gate_ms >= 400) + (gate_ms >= 4000)

    def _draw_state(self) -> None:
        text = self._text
        reading = self._reading
        source = reading.direction
        if self._units.per_ampere:
            source = _CURRENT
        elif reading.from_sine and not source:
            source = _SINE
        put_words(text, LINE_2, LINE_2 + 12, _SOURCES, source)
        _put_relays(text, LINE_2 + 4, self._status.relays)
        faults = self._status.faults
        first = 0 if faults else -1
        while faults and not faults >> first & 1:
            first += 1
        put_words(text, LINE_2 + 12, 2 * LINE_2, _FAULTS, first)
