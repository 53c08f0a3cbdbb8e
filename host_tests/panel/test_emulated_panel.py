"""Rate, total, the draft and the last trip under real MicroPython, where nothing may allocate."""

import pytest

from host_tests.rigs.bench import DOWN, SET, register_of
from host_tests.rigs.pyboard import needs_pyboard_image, running_pyboard

pytestmark = needs_pyboard_image

SETTINGS = {
    "input": {"pulses_per_rev": 1.75, "gear_ratio": "13/47", "rated_hz": 1630},
    "scale": {"pulses_per_unit": 16.3, "unit": "gallons"},
    "display.view": "total",
}
OPEN_DRAFT, APPLY_DRAFT, DRAFT_OFFSET, RATE_VIEW = 8, 9, 0x180, 3


def line(rig, number):
    rig.run(0.15)
    return rig.display[number].split()


def test_the_panel_shows_total_rate_and_trip():
    rig = running_pyboard(SETTINGS)
    rig.write(0x1010, 0xFFFF, 0xFFF0)
    rig.turn(1630)
    rig.run_to(lambda: "gallons" in rig.display[0], 4, step_s=0.1)
    total, _ = line(rig, 0)
    assert total == "263495k"  # a little over 2**32 / 16.3
    assert rig.live().rpm == pytest.approx(1630 * 60 / 1.75 * 13 / 47, rel=1e-5)

    rig.command(OPEN_DRAFT)
    rig.write(register_of("display.view") + DRAFT_OFFSET, 0, RATE_VIEW)
    rig.command(APPLY_DRAFT)
    rig.run_to(lambda: rig.display[0].split() == ["6000.00", "gal/min"], 1, step_s=0.05)

    rig.turn(1956)
    for key in (SET, SET, *[DOWN] * 48, SET):
        for keys in (key, 0):
            rig.wiring.keys = keys
            rig.run(0.032)
    assert line(rig, 0)[0] == "J6"
    assert line(rig, 1) == ["max", "7200", "gal/min"]
    assert rig.live().reset_cause == 0
