"""The CP menu, from the manual."""

from fractions import Fraction

from host_tests.properties.settings_model import RANGES, RATED, changed, profile_of
from host_tests.rigs.bench import DOWN, SET

ITEMS = {
    18: {"bO": "serial.baud", "dA": "serial.parity", "Ad": "serial.address"},
    22: {"dS": "input.pulses_per_rev"},
    24: {"dI": "display.view"},
    28: {f"A{number}": f"relays.j{number}.setpoint" for number in range(1, 8)},
    30: {f"H{number}": f"relays.j{number}.hysteresis" for number in range(1, 8)},
    32: {"IL": "analog.code_low", "IH": "analog.code_high"},
    34: {"LI": "analog.low", "HI": "analog.high"},
    40: {"Pr": "profile", "Fr": "input.rated_hz", "In": "input.mode", "Lo": "serial.write_lock"},
}
REFUSAL = "Not stored:"
_HZ, _PERCENT, _RPM, _RATE, _TOTAL = range(5)
_VIEWS = [
    _HZ,
    _PERCENT,
    _HZ,
    _PERCENT,
    _RPM,
    _RPM,
    _RATE,
    _RATE,
    _TOTAL,
]  # by the number of item dI
_CODES = 100


def _rounded(number):
    """Halves go away from zero."""
    return int(number + Fraction(-1 if number < 0 else 1, 2))


class MenuModel:
    def __init__(self, settings):
        self.settings = settings
        self._view_number = _VIEWS.index(settings["display.view"])
        self.leave()

    def leave(self):
        self.stage = "measuring"
        self._items = []
        self._edits = {}
        self._count = 0

    def a_minute_passes(self):
        self._view_number = _VIEWS.index(self.settings["display.view"])
        self.leave()

    @property
    def shown(self):
        """Return the label and the number on line 1. Each may be None."""
        if self.stage == "refused":
            return REFUSAL, None
        label = self._items[0][0] if self._items else None if self.stage == "measuring" else "CP"
        if self.stage == "value":
            return label, self._count * self._step
        return label, self._count if self.stage == "code" else None

    @property
    def held_code(self):
        calibrating = self.stage == "value" and self._items[0][0] in ITEMS[32]
        return self._count if calibrating else None

    def press(self, key):
        change = -1 if key == DOWN else 1
        if key == SET:
            self._go_on()
        elif self.stage == "code":
            self._count = (self._count + change) % _CODES
        elif self.stage == "value":
            low, high = self._limits
            self._count = min(high, max(low, self._count + change))

    def _go_on(self):
        match self.stage:
            case "measuring":
                self.stage = "CP"
            case "refused":
                self.leave()
            case "CP":
                self.stage = "code"
            case "code":
                self._items = list(ITEMS.get(self._count, {}).items())
                self._next_item()
            case "label":
                self._open(self._items[0][1])
            case "value":
                self._note(self._items.pop(0)[1])
                self._next_item()

    def _next_item(self):
        self.stage = "label"
        if not self._items:
            settings = changed(self.settings, self._edits)
            self.leave()
            if settings:
                self.settings = settings
            else:
                self.stage = "refused"

    def _open(self, key):
        self.stage = "value"
        self._step, self._raw_per_step = self._scale(key)
        self._limits = [round(limit / self._raw_per_step) for limit in RANGES[key]]
        self._count = _rounded(self.settings[key] / self._raw_per_step)
        if key == "display.view":
            self._limits, self._count = (0, 8), self._view_number
        self._first_count = self._count

    def _note(self, key):
        if key == "display.view":
            self._view_number = self._count
            self._edits[key] = _VIEWS[self._count]
        elif self._count != self._first_count:
            self._edits[key] = _rounded(self._count * self._raw_per_step)

    def _scale(self, key):
        """Return one step as it is shown, and in the setting's own unit."""
        settings = self.settings
        if key == "input.rated_hz":
            return Fraction(1, 100), Fraction(10)
        if not key.endswith((".setpoint", ".hysteresis", ".low", ".high")):
            return 1, Fraction(1)
        view, teeth = settings["display.view"], settings["input.pulses_per_rev"]
        rated_hz = Fraction(settings["input.rated_hz"], 1000)
        if profile_of(settings) == "ct03":  # which shows amperes in every view
            step, rated = Fraction(1, 100), Fraction(settings["current.range_a"], 1000)
        elif view == _PERCENT:
            step, rated = Fraction(1, 10), 100
        elif view == _RPM and teeth:
            step, rated = Fraction(1, 10), 60 * rated_hz / teeth
        else:
            step, rated = Fraction(1, 100), rated_hz
        return step, step / rated * RATED
