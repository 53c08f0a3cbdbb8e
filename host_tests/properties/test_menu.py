"""Random keys against the model, seen on the display, at the outputs and after a power cut."""

import re
from fractions import Fraction

from host_tests.properties.menu_model import ITEMS, REFUSAL, MenuModel
from host_tests.properties.seeded import for_each_seed, one_of_each
from host_tests.properties.settings_model import PROFILES, by_key
from host_tests.rigs.bench import DOWN, MS, SET, UP, simulated
from utach_tools.config.parse import settings_from

LABELS = {"CP", REFUSAL, *(label for items in ITEMS.values() for label in items)}
SETTINGS = {
    "profile": PROFILES,
    "display.view": ["hz", "percent", "rpm"],
    "input.pulses_per_rev": [12, 24],
    "serial.address": [1, 246],
    "serial.write_lock": [False, True],
    "analog.code_low": [0, 683, 4093],
    "analog.code_high": [4094],
}
PASS_NS = MS  # slow, to save time, yet quick enough to see each key


class User:
    def __init__(self, settings):
        self.rig = simulated(settings, hz=50)
        self.model = MenuModel(by_key(settings_from(settings)))
        self.wait(3.2)

    def wait(self, seconds):
        self.rig.board.pass_ns = round(seconds * 1e9 / 80)
        self.rig.run(seconds)
        self.rig.board.pass_ns = PASS_NS

    def press(self, *keys):
        for key in keys:
            self.rig.press(key)
            self.model.press(key)

    def shown(self):
        line = self.rig.display[0]
        label = next((label for label in LABELS if line.startswith(label)), None)
        number = label and re.match(r" +(-?\d+(\.\d+)?) ", line[len(label) :])
        return label, Fraction(number[1]) if number else None

    def look(self):
        """The display lags, as the loop here is slower than a board's."""
        for _ in range(10):
            self.rig.run(0.03)
            if self.shown() == self.model.shown:
                break
        assert self.shown() == self.model.shown
        if self.model.held_code is not None:
            assert self.rig.wiring.dac.code == self.model.held_code
        self.check_settings()

    def check_settings(self):
        assert by_key(self.rig.board.unit.settings.values) == self.model.settings


def visit_the_menu(random):
    user = User(one_of_each(random, SETTINGS))
    for code in random.choices([*ITEMS, 0, 7], k=2):
        user.press(SET, SET, *[UP] * code, SET)
        for key in random.choices([UP, DOWN, SET], [2, 2, 3], k=random.randint(3, 25)):
            user.press(key)
            user.look()
        if random.randrange(3) == 0:  # the user walks away
            user.wait(63)
            user.model.a_minute_passes()
        while user.model.stage != "measuring":
            user.press(SET)
        user.look()
    user.wait(1)
    user.rig.board.power_cycle()
    user.check_settings()


def test_any_keys_show_and_store_what_the_model_does():
    for_each_seed(30, visit_the_menu)
