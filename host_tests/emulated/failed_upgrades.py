"""Upgrades from release 0.1.0 that fail on the pyboard, which has no room for both builds.

They take minutes, so they run only when named: pytest host_tests/emulated/failed_upgrades.py
"""

import pytest

from host_tests.chips.fork import forked
from host_tests.chips.stm32.emulated.pyboard import EmulatedPyboard
from host_tests.rigs import repl
from host_tests.rigs.old_release import NEW, OLD, OldRelease, assert_guarding
from host_tests.rigs.plugged_in import until_restarted, with_cable_pulled
from host_tests.rigs.pyboard import needs_pyboard_image

pytestmark = needs_pyboard_image


@pytest.fixture(scope="module")
def unit(tmp_path_factory):
    old = OldRelease(tmp_path_factory.mktemp("old"))
    return old.unit(EmulatedPyboard, "pyboard", by_flash=True)


def test_an_upgrade_that_does_not_fit_leaves_the_old_firmware_running(unit):
    def scenario(rig):
        rig.board.type(b"\x03")
        repl.await_output(rig.board, b">>> ")
        repl.enter_raw_prompt(rig.board)
        fill = "with open('mine.txt', 'wb') as f:\n for _ in range(15): f.write(b'?' * 1000)"
        repl.execute(rig.board, f"{fill}\nimport os\nos.sync()")
        before = rig.board.files()
        status, _, errors = until_restarted(rig, "flash")
        assert status == 1
        assert "file system is full" in errors and "old firmware is back" in errors
        assert rig.board.files() == before
        assert_guarding(rig, OLD)

    forked(unit, scenario)


def test_the_advice_after_a_pulled_cable_brings_the_old_firmware_back(unit):
    def scenario(rig):
        before = rig.board.files()
        status, _, errors = with_cable_pulled(rig, 45_000, "flash")
        assert (status, "utach flash --restore" in errors) == (1, True), errors
        rig.run(0.5)
        assert (rig.relays, "main.py" in rig.board.files()) == (0, False)
        assert until_restarted(rig, "flash", "--restore").status == 0
        after = rig.board.files()
        for name in before.keys() - {"README.txt", "pybcdc.inf"}:  # MicroPython's, and not kept
            assert after[name] == before[name]
        assert_guarding(rig, OLD)

    forked(unit, scenario)


def test_after_a_pulled_cable_the_upgrade_can_be_finished(unit):
    def scenario(rig):
        assert with_cable_pulled(rig, 45_000, "flash").status == 1
        rig.run(0.5)
        status, _, errors = until_restarted(rig, "flash")
        assert (status, errors) == (0, "")
        assert_guarding(rig, NEW)

    forked(unit, scenario)
