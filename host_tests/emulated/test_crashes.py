"""Exceptions planted in the source of a build, on both emulated boards."""

import pytest

from host_tests.rigs import built
from host_tests.rigs.bench import bench, relays
from host_tests.rigs.pico import needs_image, pico
from host_tests.rigs.planting import plant
from host_tests.rigs.pyboard import needs_pyboard_image, pyboard
from utach.status import FAULT_CHANGE_FAILED

BY_CRASH = 3
SETTINGS = {"serial.baud": 115200, "input.rated_hz": 500}
BOARDS = [pytest.param(pico, marks=needs_image), pytest.param(pyboard, marks=needs_pyboard_image)]


def running(board, hz):
    rig = bench(board(console=True), SETTINGS, hz)
    built.await_answer(rig)
    return rig


def await_restart(rig):
    rig.run_to(lambda: rig.board.resets, 0.5, step_s=0.005)
    built.await_answer(rig)
    rig.run(0.06)


@pytest.mark.parametrize("board", BOARDS)
def test_a_crash_in_measuring_is_named_on_the_console_and_then_on_the_bus(board, monkeypatch):
    plant(monkeypatch, "measure/speed.py", "publish", "1 // (self._reading.level < 3_000_000)")
    rig = running(board, 500)
    assert rig.crash() == ""
    rig.turn(2000)
    rig.run_to(lambda: rig.relays == relays(5, 6, 7), 0.1, step_s=0.0001)
    rig.run_to(lambda: rig.relays == 0, 0.05)
    rig.turn(500)
    await_restart(rig)
    assert b'File "utach/measure/speed.py", in publish' in rig.board.console_output
    assert rig.crash().startswith("measure/speed.py, in publish: ZeroDivisionError")
    live = rig.live()
    assert (live.reset_cause, live.faults, rig.relays) == (BY_CRASH, 0, relays(5))


class TestOnThePyboard:
    pytestmark = needs_pyboard_image

    def test_no_memory_halfway_through_a_change_restarts_with_the_old_settings(self, monkeypatch):
        line = "bytearray(values[schema.INPUT_MODE] << 20)"
        plant(monkeypatch, "outputs/relays.py", "configure", line)
        rig = running(pyboard, 750)
        rig.set("input.mode", 1)
        await_restart(rig)
        assert rig.crash().startswith("outputs/relays.py, in configure: MemoryError")
        assert (rig.get("input.mode"), rig.live().faults) == (0, FAULT_CHANGE_FAILED)
        assert rig.relays == relays(5, 6, 7)
        assert not any(state & relays(1, 2, 3, 4) for state in rig.relay_history())

    def test_a_start_that_fails_twice_ends_at_the_prompt_with_the_cause(self, monkeypatch):
        plant(monkeypatch, "storage/store.py", "_load", "bytearray(1 << 20)")
        rig = bench(pyboard(console=True), SETTINGS, 750)
        rig.run_to(lambda: b">>>" in rig.board.console_output, 3, step_s=0.05)
        last_words = rig.board.console_output.split(b"Traceback")[-1]
        assert b'"utach/storage/store.py", in _load' in last_words
        assert b"utach cannot start" in last_words
        assert (rig.board.resets, any(rig.relay_history())) == (1, False)
