"""An exception at each line of starting, changing settings and storing, with the shaft at 150 %."""

import runpy
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from host_tests.chips.fork import forked
from host_tests.rigs.analog import SINE_CHANNEL
from host_tests.rigs.bench import INDEX, MS, bench, register_of, relays, write_request
from utach.status import FAULT_CANNOT_STORE, FAULT_CHANGE_FAILED, FAULT_STORE_UNREADABLE
from utach_tools.build import bundled
from utach_tools.virtual.board import SimulatedBoard
from utach_tools.virtual.flash import MemoryFlash
from utach_tools.virtual.wiring.sine import SineSignal

BY_CRASH, CLEAR_LATCHES = 3, 2
HZ = 750
SETTINGS = {
    "serial.baud": 115200,
    "input.rated_hz": 500,
    "input.loss_above": "30%",
    "relays.j5.off_delay_ms": 1,
}
OVERSPEED, BRAKES = relays(5, 6, 7), relays(1, 2, 3, 4)
FIRMWARE = str(bundled.PACKAGE)


class RestartingBoard(SimulatedBoard):
    """Restarts after an exception, as utach.boot does. The emulated boards run that itself."""

    def run_until(self, time_ns):
        try:
            super().run_until(time_ns)
        except (MemoryError, OSError):
            self.unit.note_unstored_change()
            self._reset(BY_CRASH)

    def _start(self, cause):
        try:
            super()._start(cause)
        except (MemoryError, OSError):
            self._reset(BY_CRASH)


@contextmanager
def tracing(on_line, only=None):
    """An exception from `on_line` is raised in the firmware, and ends the tracing."""

    def trace_lines(frame, event, _):
        if event == "line":
            on_line((frame.f_code, frame.f_lineno))
        return trace_lines

    def trace_calls(frame, *_):
        code = frame.f_code
        return trace_lines if (code is only if only else FIRMWARE in code.co_filename) else None

    earlier = sys.gettrace()
    sys.settrace(trace_calls)
    try:
        yield
    finally:
        sys.settrace(earlier)


def running(in_eeprom=False):
    slots = (lambda: None) if in_eeprom else MemoryFlash().slots
    rig = bench(lambda values, wires: RestartingBoard(values, wires, slots, 2 * MS), SETTINGS, HZ)
    rig.wiring.voltages[SINE_CHANNEL] = SineSignal(HZ)
    rig.run(0.02)
    return rig


def write(rig, key, value):
    rig.line.send(rig.now_ns, write_request(register_of(key), [0, value]))
    rig.run(0.016)


def start(rig):
    rig.board.power_cycle()


def change_mode(rig):
    write(rig, "input.mode", 2)


def store(rig):
    rig.board.stall(400 * MS)
    rig.run(0.02)
    rig.board.stall(400 * MS)
    for _ in range(40):
        rig.run(0.02)
        if rig.board.unit.status.stored_revision == rig.board.unit.settings.revision:
            return


def lines_of(action, rig):
    """Return those that the action runs, and the steady loop does not."""
    steady, lines = set(), {}
    with tracing(steady.add):
        rig.run(0.1)
    with tracing(lines.setdefault):
        action(rig)
    return [line for line in lines if line not in steady]


def injected(action, rig, line, error):
    struck = []

    def strike(place):
        if place == line:
            struck.append(place)
            raise error

    with tracing(strike, only=line[0]):
        action(rig)
    rig.run(0.024)
    return bool(struck)


def inject_at_each_line(action, in_eeprom):
    """Return the number of trials."""

    def prepared():
        rig = running(in_eeprom)
        if action is store:
            write(rig, "input.gate_ms", 60)
        return rig

    key, new = ("input.gate_ms", 60) if action is store else ("input.mode", 2)
    trials = 0
    rig = prepared()
    for line in lines_of(action, rig):
        path = line[0].co_filename
        for error in (MemoryError, OSError(5, "I/O"))[: 2 if "storage" in path else 1]:
            rig = rig if action is start else prepared()
            expected = list(rig.board.unit.settings.values)
            resets = rig.board.resets + (action is start)
            if not injected(action, rig, line, error):
                continue
            trials += 1
            where = f"{error!r} at {path}:{line[1]}"
            unit = rig.board.unit
            faults = unit.status.faults
            assert rig.relays == OVERSPEED, where
            assert not any(state & BRAKES for state in rig.relay_history()), where
            seen = rig.board.resets > resets or faults & (
                FAULT_CANNOT_STORE | FAULT_STORE_UNREADABLE
            )
            assert seen or unit.status.stored_revision == unit.settings.revision, where
            was_acknowledged = bool(rig.line.from_unit)
            if was_acknowledged and unit.settings.values[INDEX[key]] != new:
                assert faults & FAULT_CHANGE_FAILED, where
            expected[INDEX[key]] = unit.settings.values[INDEX[key]]
            assert list(unit.settings.values) == expected, where
    return trials


@pytest.mark.parametrize(
    ("action", "in_eeprom"), [(start, False), (change_mode, False), (store, False), (store, True)]
)
def test_the_relays_end_right_and_nothing_is_lost_unseen(action, in_eeprom, record_property):
    # Raising inside an except clause leaves CPython handling that exception for good.
    trials = forked(action, lambda _: inject_at_each_line(action, in_eeprom))
    assert trials > 30
    record_property("figures", {"trials": trials})


def test_a_lost_change_shows_through_further_crashes_until_it_is_cleared():
    rig = running()
    write(rig, "input.gate_ms", 60)
    for _ in range(2):
        rig.board._reset(BY_CRASH)
        assert (rig.get("input.gate_ms"), rig.live().faults) == (50, FAULT_CHANGE_FAILED)
    rig.command(CLEAR_LATCHES)
    rig.run(0.03)
    assert rig.live().faults == 0
    rig.set("input.gate_ms", 60)
    rig.run(0.5)
    rig.board._reset(BY_CRASH)
    assert (rig.get("input.gate_ms"), rig.live().faults) == (60, 0)


@pytest.mark.parametrize(("minor", "refused"), [(25, False), (26, True), (27, True), (28, False)])
def test_the_source_refuses_the_releases_of_micropython_that_miscompile_it(minor, refused):
    implementation = SimpleNamespace(**vars(sys.implementation) | {"version": (1, minor, 1, "")})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "implementation", implementation)
        if refused:
            with pytest.raises(RuntimeError, match=r"use 1\.25 or 1\.28"):
                runpy.run_path(str(bundled.PACKAGE / "__init__.py"))
        else:
            assert runpy.run_path(str(bundled.PACKAGE / "__init__.py"))["__version__"]
