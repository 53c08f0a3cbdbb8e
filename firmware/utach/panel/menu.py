"""The ZXD-A's menu: CP, a code, then each item's label and value. The last SET stores them all."""

from micropython import const

from utach import schema
from utach.buffers import new_words
from utach.panel.codes import CODE_COMMANDS, CODES, HIGHEST_VIEW, TRIP_CODE, VIEWS
from utach.panel.item import Item
from utach.panel.keys import SET, UP
from utach.panel.text import LINE_2, put_number, put_words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.panel.screen import Screen
    from utach.panel.units import Units
    from utach.settings import Settings
    from utach.status import Status

_CLOSED = const(0)
_PROMPT = const(1)
_CODE = const(2)
_LABEL = const(3)
_VALUE = const(4)
_REFUSED = const(5)
_TRIP = const(6)
_MESSAGES = b"CP|SET, then a code|Leave the menu|Not stored:|ends must differ"
_HIGHEST_CODE = const(99)
_ABANDON_MS = const(60_000)
_WRAP = const(0x3FFFFFFF)


class Menu:
    def __init__(
        self,
        settings: "Settings",
        units: "Units",
        screen: "Screen",
        status: "Status",
    ) -> None:
        self.stage = _CLOSED
        self._settings = settings
        self._screen = screen
        self._status = status
        self._item = Item(settings, units)
        self._code = 0
        self._items: range | tuple[int, ...] = ()
        self._position = 0
        self._entered = new_words(schema.RELAY_COUNT)
        self._touched = 0  # a bit per item; the others keep what the bus may write meanwhile
        self._pressed_ms = 0

    def press(self, key: int, stride: int, now_ms: int) -> None:
        self._pressed_ms = now_ms
        steps = stride if key == UP else -stride
        if key == SET:
            self._advance(now_ms)
        elif self.stage == _CODE:
            self._code = (self._code + (1 if key == UP else -1)) % (_HIGHEST_CODE + 1)
        elif self.stage == _VALUE:
            self._item.step(steps)
            self._touched |= 1 << self._position
        index = self._item.index
        calibrating = self.stage == _VALUE and schema.CODE_LOW <= index <= schema.CODE_HIGH
        self._status.held_code = self._item.value if calibrating else -1

    def draw(self, line: int, now_ms: int) -> None:
        stage = self.stage
        if (now_ms - self._pressed_ms) & _WRAP >= _ABANDON_MS:
            self.stage = _CLOSED
            self._status.held_code = -1
            return
        if stage == _TRIP:
            self._screen.draw_trip(line)
            return
        code = self._code
        text = self._screen.text
        words = _MESSAGES
        if stage == _PROMPT:
            choice = line
        elif stage == _REFUSED:
            choice = 3 + line
        elif stage != _CODE:
            words = CODES[code][0]
            choice = 1 + 2 * self._position + line
        elif line and code in CODES:
            words = CODES[code][0]
            choice = 0
        else:
            choice = 2 * line
        put_words(text, line * LINE_2, (line + 1) * LINE_2, words, choice)
        if line:
            return
        if stage == _CODE:
            put_number(text, 2, 5, code, 0)
        elif stage == _VALUE:
            self._item.draw(text)

    def _advance(self, now_ms: int) -> None:
        stage = self.stage
        self.stage = stage + 1 if stage < _REFUSED else _CLOSED
        if stage == _PROMPT:
            self._code = self._position = self._touched = 0
        elif stage == _CODE:
            self._enter_code()
        elif stage == _LABEL:
            self._item.open(self._items[self._position], self._screen.highest)
        elif stage == _VALUE:
            self._entered[self._position] = self._item.value
            if self._position + 1 < len(self._items):
                self._position += 1
                self.stage = _LABEL
            elif self._store(now_ms):
                self.stage = _CLOSED

    def _enter_code(self) -> None:
        code = self._code
        self._items = CODES[code][1] if code in CODES else ()
        if code in CODE_COMMANDS:
            self._status.request(CODE_COMMANDS[code])
        if not self._items:
            self.stage = _TRIP if code == TRIP_CODE else _CLOSED

    def _store(self, now_ms: int) -> bool:
        settings = self._settings
        settings.begin()
        for position in range(len(self._items)):
            index = self._items[position]
            value = self._entered[position]
            if index == schema.VIEW:
                self._screen.show_highest(VIEWS[value] >= HIGHEST_VIEW, now_ms)
                value = VIEWS[value] % HIGHEST_VIEW
            if self._touched >> position & 1:
                settings.put(index, value)
        return settings.commit()
