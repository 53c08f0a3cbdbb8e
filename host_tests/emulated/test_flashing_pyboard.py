"""Real mpremote, through the utach command, on the emulated pyboard."""

from host_tests.rigs.board_files import saved
from host_tests.rigs.built import await_answer
from host_tests.rigs.plugged_in import until_restarted
from host_tests.rigs.pyboard import needs_pyboard_image, pyboard, running_pyboard
from utach import schema
from utach_tools.build.bundled import BOARDS

pytestmark = needs_pyboard_image


def test_stored_settings_that_cannot_run_undo_an_upgrade_until_they_are_reset(tmp_path):
    board = saved(tmp_path, (BOARDS / "pyboard.py").read_text() + "SINE_INPUT = None")
    rig = running_pyboard({"input.gate_ms": 20}, make_board=pyboard(console=True))
    rig.set("input.mode", schema.SINE)
    rig.run(1)  # the time in which a change is stored
    before = rig.board.files()

    status, _, errors = until_restarted(rig, "flash", "--board", board)
    assert status == 1
    assert "input.mode cannot be sine" in errors and "old firmware is back" in errors
    assert rig.board.files() == before
    await_answer(rig)
    assert rig.get("input.mode") == schema.SINE

    status, output, errors = until_restarted(rig, "flash", "--board", board, "--reset-settings")
    assert (status, errors, "WARNING" in output) == (0, "", False), output
    assert b'pyb.usb_mode("VCP")' in rig.board.files()["boot.py"]
    await_answer(rig)
    assert (rig.get("input.mode"), rig.get("input.gate_ms")) == (schema.SQUARE, 20)
    assert (rig.live().faults, rig.board.shows_drive) == (0, False)


def test_selftest_passes_across_the_range():
    rig = running_pyboard(make_board=pyboard(console=True, jumpers=True))
    status, output, errors = until_restarted(rig, "selftest")
    assert (status, errors) == (0, ""), output + errors
    assert [line.split()[-1] for line in output.splitlines()[1:]] == ["pass"] * 8


def test_selftest_does_not_drive_against_a_sensor():
    rig = running_pyboard(make_board=pyboard(console=True, jumpers=True, sensor=True))
    status, _, errors = until_restarted(rig, "selftest")
    assert (status, "drives X7, X8, Y7, Y8" in errors) == (1, True), errors
