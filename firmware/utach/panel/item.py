"""One setting as the menu shows it: a number to step up and down, and what that means."""

from micropython import const

from utach import schema
from utach.panel.codes import HIGHEST_VIEW, VIEW_NAMES, VIEWS
from utach.panel.text import LINE_2, put_number, put_unit, put_words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.panel.units import Units
    from utach.settings import Settings

_RATED_STEP_MILLIHZ = const(10)


class Item:
    def __init__(self, settings: "Settings", units: "Units") -> None:
        self.index = 0
        self.value = 0  # as the setting holds it; for the view, a number of VIEWS
        self._settings = settings
        self._units = units

    def open(self, index: int, shows_highest: bool) -> None:
        self.index = index
        self.value = value = self._settings.values[index]
        if index == schema.VIEW:
            has_highest = value != schema.VIEW_TOTAL
            self.value = VIEWS.index(value + HIGHEST_VIEW * (shows_highest and has_highest))

    def step(self, steps: int) -> None:
        index = self.index
        if schema.FORMS[index] == schema.LEVEL:
            value = self._units.level(self._units.shown(self.value) + steps)
        elif index == schema.RATED_MILLIHZ:
            value = (self.value // _RATED_STEP_MILLIHZ + steps) * _RATED_STEP_MILLIHZ
        else:
            value = self.value + steps
        highest = len(VIEWS) - 1 if index == schema.VIEW else self._settings.highest(index)
        self.value = max(self._settings.lowest(index), min(value, highest))

    def draw(self, text: bytearray) -> None:
        """Fill the first line after the label."""
        form = schema.FORMS[self.index]
        value = self.value
        units = self._units
        values = self._settings.values
        if form == schema.LEVEL:
            unit = units.acceleration_name if self._is_acceleration() else units.name
            put_number(text, 2, put_unit(text, LINE_2, unit), units.shown(value), units.places)
        elif self.index == schema.RATED_MILLIHZ:
            put_number(text, 2, put_unit(text, LINE_2, b"Hz"), value // _RATED_STEP_MILLIHZ, 2)
        elif self._keeps_fraction():
            put_number(text, 2, 12, value * 10_000 + values[schema.PULSES_FRACTION] // 100, 4)
        elif form == 0:
            put_number(text, 2, 12, value, 0)
        else:
            put_number(text, 2, 5, value, 0)
            if self.index == schema.VIEW:
                put_words(text, 7, LINE_2, VIEW_NAMES, value)
            elif isinstance(form, int):
                put_words(text, 7, LINE_2, b"off|on", value)
            elif isinstance(name := form[value], int):
                put_number(text, 7, 13, name, 0)
            else:
                put_words(text, 7, LINE_2, name, 0)

    def _is_acceleration(self) -> bool:
        if self.index < schema.RELAYS:
            return False
        first = self.index - (self.index - schema.RELAYS) % schema.RELAY_STRIDE
        return self._settings.values[first + schema.MODE] == schema.ACCELERATION

    def _keeps_fraction(self) -> bool:
        """Another whole number of pulses drops the fraction."""
        values = self._settings.values
        is_unchanged = self.index == schema.PULSES_PER_REV and self.value == values[self.index]
        return is_unchanged and values[schema.PULSES_FRACTION] > 0
