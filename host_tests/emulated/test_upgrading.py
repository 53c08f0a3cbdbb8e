"""From release 0.1.0 to this one, with real mpremote on both emulated chips."""

import json

import pytest

from host_tests.chips.rp2040.pico import EmulatedPico
from host_tests.chips.stm32.emulated.pyboard import EmulatedPyboard
from host_tests.rigs.old_release import NEW, RPM, OldRelease, assert_guarding, old_settings
from host_tests.rigs.pico import needs_image
from host_tests.rigs.plugged_in import over_rs485, until_restarted
from host_tests.rigs.pyboard import needs_pyboard_image


@pytest.mark.parametrize(
    ("board_class", "board"),
    [
        pytest.param(EmulatedPico, "pico", marks=needs_image),
        pytest.param(EmulatedPyboard, "pyboard", marks=needs_pyboard_image),
    ],
    ids=["pico", "pyboard"],
)
def test_an_upgrade_keeps_every_setting_and_the_old_command_works(board_class, board, tmp_path):
    old = OldRelease(tmp_path)
    rig = old.unit(board_class, board)
    before = old_settings(rig)
    status, output, errors = until_restarted(rig, "flash")
    assert (status, errors, "WARNING" in output) == (0, "", False), output
    assert_guarding(rig, NEW)
    assert (old_settings(rig), rig.get("input.ride_through")) == (before, 1)
    read = over_rs485(rig, "read", "--json", environment=old.environment)
    assert json.loads(read.output)["rpm"] == pytest.approx(RPM, rel=1e-4)
    done = over_rs485(rig, "config", "set", "input.gate_ms=30", environment=old.environment)
    assert (done.status, rig.get("input.gate_ms")) == (0, 30), done.errors
