"""What the display shows while no one is in the menu."""

from micropython import const

from utach import __version__, schema
from utach.measure.reading import to_total, to_view
from utach.number import POWERS_OF_TEN, Number
from utach.panel.text import LINE_2, put_number, put_unit, put_words
from utach.status import FAULT_SIGNAL_LOST, HOLDING_FAULTS, TRIPPING_FAULTS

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
# The first is for a noisy signal. The others go by bit of Status.faults.
_FAULTS = b"NOIS|LOSS|MEM!|NEW!|MEM?||DAC!|INP!|OLD!|SENS|SET!|READ|CHG!"
_PREFIXES = b"kMGTPEZY"
_LABEL_CELLS = const(3)
_MOST_CELLS = const(9)  # of a number
_MOST_PLACES = const(6)
_SOLID_CELL = const(0xFF)


def _put_relays(text: bytearray, at: int, energised: int) -> None:
    for relay in range(schema.RELAY_COUNT):
        text[at + relay] = 49 + relay if energised >> relay & 1 else 45  # its number, or -


def _label_of(faults: int) -> int:
    """Choose from _FAULTS the one that does most to the relays."""
    faults = faults & (FAULT_SIGNAL_LOST | HOLDING_FAULTS) or faults & TRIPPING_FAULTS or faults
    bit = 0
    while not faults >> bit & 1:
        bit += 1
    return bit + 1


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
        self.text = text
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

    def draw_trip(self, line: int) -> None:
        """The relay and its speed, then the peak that followed."""
        status = self._status
        at = line * LINE_2
        if not status.trip_relay:
            put_words(self.text, at, at + LINE_2, b"No trip", line)
            return
        put_words(self.text, at, at + LINE_2, b"J|max", line)
        if not line:
            self.text[1] = 48 + status.trip_relay
        self._put_value(at, _LABEL_CELLS, status.trip_peak if line else status.trip_speed)

    def _draw_start(self, shown_ms: int) -> None:
        profile = self._values[schema.PROFILE]
        if profile == schema.ZXD_A and shown_ms < _LAMP_TEST_MS:
            for cell in range(2 * LINE_2):
                self.text[cell] = _SOLID_CELL
        else:
            put_words(self.text, 0, LINE_2, _TITLE, 0)
            put_words(self.text, LINE_2, 2 * LINE_2, schema.PROFILES[profile], 0)

    def _draw_value(self) -> None:
        text = self.text
        reading = self._reading
        units = self._units
        number = self._number
        put_words(text, 0, LINE_2, b"|max", self.highest)
        if self.highest:
            self._put_value(0, _LABEL_CELLS, reading.highest)
        elif units.per_ampere:
            step_ua = 1_000_000 // units.per_ampere // POWERS_OF_TEN[units.places]
            digits = (reading.current_ua + step_ua // 2) // step_ua
            end = put_unit(text, LINE_2, units.name)
            put_number(text, 0, end, digits, units.places)
        elif units.total_places >= 0:
            to_total(number, reading.pulses, self._values)
            end = put_unit(text, LINE_2, units.total_name)
            self._put_fitted(0, end, _MOST_CELLS, units.total_places)
        else:
            self._put_value(0, 0, reading.hz)

    def _put_value(self, line_at: int, label_cells: int, value: Number) -> None:
        """Take Hz, or amperes in ct03."""
        units = self._units
        at = line_at + label_cells
        end = put_unit(self.text, line_at + LINE_2, units.name)
        if units.per_ampere:
            digits = value.times(units.per_ampere * POWERS_OF_TEN[units.places], 1)
            put_number(self.text, at, end, digits, units.places)
        else:
            to_view(self._number, value, units.view, self._values)
            self._put_fitted(at, end, self._significant_digits(), _MOST_PLACES)

    def _put_fitted(self, at: int, end: int, most_digits: int, most_places: int) -> None:
        """Put self._number, in thousands or more if it needs more cells than there are."""
        number = self._number
        cells = min(end - at, _MOST_CELLS)
        digits = number.digits(min(most_digits, cells - 1), min(most_places, cells - 2))
        if digits >= POWERS_OF_TEN[cells]:
            end -= 1
            thousands = 0
            while digits >= POWERS_OF_TEN[cells - 1]:
                number.scale(number, 1, 1000)
                digits = number.digits(cells - 2, 0)
                self.text[end] = _PREFIXES[thousands]
                thousands += 1
        put_number(self.text, at, end, digits, number.places if digits else 0)

    def _significant_digits(self) -> int:
        """Each tenfold gate resolves a digit more. The last is steady on a steady signal."""
        if self._reading.from_sine:
            return _SINE_DIGITS
        gate_ms = self._values[schema.GATE_MS]
        return 4 + (gate_ms >= 4) + (gate_ms >= 40) + (gate_ms >= 400) + (gate_ms >= 4000)

    def _draw_state(self) -> None:
        text = self.text
        reading = self._reading
        source = reading.direction
        if self._units.per_ampere:
            source = _CURRENT
        elif reading.from_sine and not source:
            source = _SINE
        put_words(text, LINE_2, LINE_2 + 12, _SOURCES, source)
        _put_relays(text, LINE_2 + 4, self._status.relays)
        faults = self._status.faults
        label = _label_of(faults) if faults else 0 if reading.noisy else -1
        put_words(text, LINE_2 + 12, 2 * LINE_2, _FAULTS, label)
