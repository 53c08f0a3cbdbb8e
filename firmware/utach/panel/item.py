"""One setting as the menu shows it: a number to step up and down, and what that means."""

from micropython import const

from utach import schema
from utach.panel.codes import VIEWS
from utach.panel.text import LINE_2, put_number, put_words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.panel.units import Units
    from utach.settings import Settings

_RATED_STEP_MILLIHZ = const(10)
_SWITCH = (b"off", b"on")


class Item:
    def __init__(self, settings: "Settings", units: "Units") -> None:
        self.index = 0
        self.value = 0  # as the setting holds it; for the view, a number of VIEWS
        self._settings = settings
        self._units = units

    def open(self, index: int, highest_on_view: bool) -> None:
        self.index = index
        self.value = value = self._settings.values[index]
        if index == schema.VIEW:
            for number in range(len(VIEWS)):
                if VIEWS[number][0] == value and VIEWS[number][1] == highest_on_view:
                    self.value = number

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
        if form == schema.LEVEL:
            _draw_quantity(text, self._units.shown(value), self._units.places, self._units.name)
        elif self.index == schema.RATED_MILLIHZ:
            _draw_quantity(text, value // _RATED_STEP_MILLIHZ, 2, b"Hz")
        elif self.index == schema.VIEW:
            _draw_choice(text, value, VIEWS[value][2])
        elif form == schema.FLAG:
            _draw_choice(text, value, _SWITCH[value])
        elif isinstance(form, tuple):
            _draw_choice(text, value, form[value])
        else:
            _draw_quantity(text, value, 0, b"")


def _draw_quantity(text: bytearray, digits: int, places: int, unit: bytes) -> None:
    put_number(text, 2, 12, digits, places)
    put_words(text, 13, LINE_2, unit)


def _draw_choice(text: bytearray, number: int, name: "bytes | int") -> None:
    put_number(text, 2, 5, number, 0)
    if isinstance(name, int):
        put_number(text, 7, 13, name, 0)
    else:
        put_words(text, 7, LINE_2, name)
