"""The front panel: gives the keys to the menu, and the display to the menu or the screen."""

from micropython import const

from utach.panel.keys import Keys
from utach.panel.menu import Menu
from utach.panel.screen import Screen
from utach.panel.text import LINE_2
from utach.panel.units import Units

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.hardware import Clock, Pins
    from utach.measure.reading import Reading
    from utach.settings import Settings
    from utach.status import Status

_LINE_MS = const(20)  # the lines take turns, so each is drawn 25 times a second
_WRAP = const(0x3FFFFFFF)


class Panel:
    def __init__(
        self,
        clock: "Clock",
        pins: "Pins",
        settings: "Settings",
        reading: "Reading",
        status: "Status",
    ) -> None:
        self.text = bytearray(b" " * 2 * LINE_2)
        self._clock = clock
        self._pins = pins
        self._drawn_ms = now_ms = clock.ticks_ms()
        self._line = 0
        self._units = Units()
        self._keys = Keys()
        self._screen = Screen(self.text, settings.values, self._units, reading, status, now_ms)
        self._menu = Menu(settings, self._units, self._screen, status)

    def configure(self, values: "array[int]") -> None:
        self._units.configure(values)

    def poll(self, _now_us: int) -> None:
        now_ms = self._clock.ticks_ms()
        key = self._keys.press(self._pins.keys(), now_ms)
        waited_ms = (now_ms - self._drawn_ms) & _WRAP
        if key:
            self._menu.press(key, self._keys.stride, now_ms)
        elif waited_ms >= _LINE_MS:
            self._drawn_ms = (now_ms - waited_ms % _LINE_MS) & _WRAP
            self._line ^= 1
            (self._menu if self._menu.stage else self._screen).draw(self._line, now_ms)
