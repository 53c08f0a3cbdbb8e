"""Random keys against the model, seen on the display, at the outputs and after a power cut."""

import re
from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from host_tests.properties.menu_model import ITEMS, REFUSAL, MenuModel
from host_tests.properties.seeded import seeded
from host_tests.properties.settings_model import PROFILES, by_key
from host_tests.rig import DOWN, MS, SET, UP, simulated
from utach_tools.config.parse import settings_from

MINUTE = "a minute without a key"
LABELS = {"CP", REFUSAL, *(label for items in ITEMS.values() for label in items)}
SETTINGS = st.fixed_dictionaries(
    {
        "profile": st.sampled_from(PROFILES),
        "display.view": st.sampled_from(["hz", "percent", "rpm"]),
        "input.pulses_per_rev": st.sampled_from([12, 24]),
        "serial.address": st.sampled_from([1, 246]),
        "serial.write_lock": st.booleans(),
        "analog.code_low": st.sampled_from([0, 683, 4093]),
        "analog.code_high": st.just(4094),
    }
)
KEYS = st.lists(st.sampled_from([UP, DOWN, SET, UP, DOWN, SET, SET]), min_size=6, max_size=30)
# The code to dial, the keys after it, and whether the user then walks away.
VISITS = st.tuples(st.sampled_from([*ITEMS, 0, 7]), KEYS, st.sampled_from([False, False, True]))


class User:
    def __init__(self, settings):
        self.rig = simulated(settings, hz=50)
        self.model = MenuModel(by_key(settings_from(settings)))
        self.wait(3.2)

    def wait(self, seconds):
        self.rig.board.pass_ns = round(seconds * 1e9 / 80)
        self.rig.run(seconds)
        self.rig.board.pass_ns = 2_500_000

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
        self.rig.board.pass_ns = MS
        for _ in range(10):
            self.rig.run(0.03)
            if self.shown() == self.model.shown:
                break
        self.rig.board.pass_ns = 2_500_000
        assert self.shown() == self.model.shown
        if self.model.held_code is not None:
            assert self.rig.wiring.dac.code == self.model.held_code
        self.check_settings()

    def check_settings(self):
        assert by_key(self.rig.board.unit.settings.values) == self.model.settings


@seeded(40)
@given(SETTINGS, st.lists(VISITS, min_size=1, max_size=2))
def test_any_keys_show_and_store_what_the_model_does(settings, visits):
    user = User(settings)
    for code, keys, walks_away in visits:
        user.press(SET, SET, *[UP] * code, SET)
        for key in keys:
            user.press(key)
            user.look()
        if walks_away:
            user.wait(63)
            user.model.a_minute_passes()
        while user.model.stage != "measuring":
            user.press(SET)
        user.look()
    user.wait(1)
    user.rig.board.power_cycle()
    user.check_settings()
