"""The recorder and the alarms under real MicroPython, on both emulated boards.

The heap is locked there, so an allocation would restart the unit, and fail these tests.
"""

from itertools import cycle, pairwise

import numpy as np
import pytest

from host_tests.rigs import black_box as box
from host_tests.rigs.bench import MS, relays
from host_tests.rigs.black_box import CLOSED, OPENED, STARTED
from host_tests.rigs.built import await_answer, running
from host_tests.rigs.emulated import MAKERS
from host_tests.rigs.planting import plant
from utach_tools.virtual.wiring.square import Recorded
from utach_tools.virtual.wiring.wheel import Wheel, pulse_edges_ns

on_both = pytest.mark.parametrize("make_board", MAKERS)
BY_WATCHDOG, BY_CRASH = 2, 3
WHILE_READING = 32  # changes of the relay; the rest follow on a silent bus
PICO, PYBOARD = MAKERS
HANG, CRASH = "while {}: pass", "1 // (not {})"


@on_both
def test_reading_while_a_relay_chatters_tears_nothing_and_moves_it_no_later(
    make_board, record_property
):
    settings = {"input.rated_hz": 800, "relays.j6.hysteresis": "0.1%", "trace.span_s": 1}
    rig = running(make_board, settings, 916)
    rig.run(0.03)
    rig.turn(0)
    # J6 is at 920 Hz. The end of the first period of each run of nine passes it.
    periods_ns = 1e9 / np.repeat(np.resize([916, 924], 62), 9)
    rises_ns = rig.now_ns + 2 * MS + np.cumsum(periods_ns)
    rig.wiring.square.play(rig.now_ns, Recorded(pulse_edges_ns(rises_ns)))
    causes_ns = rises_ns[9:-18:9]
    rig.board.run_until(round(causes_ns[0]) - MS)
    changes_before, newest = len(rig.wiring.relay_changes), rig.read(0x1401)[0]
    events, points = [], []
    allocated = rig.board.heap_allocated_bytes()
    starts = cycle([0x1480, 0x1800, 0x14F8, 0x1800, 0x1570])
    while rig.now_ns < causes_ns[WHILE_READING - 1]:
        data = rig.read_bytes(start := next(starts), 120)
        if start == 0x1800:
            points.append(np.frombuffer(data, ">i4"))
        else:
            events.extend(event for event in box.events_in(data) if event.number > newest)
    rig.board.run_until(round(causes_ns[-1]) + 3 * MS)
    assert rig.board.heap_allocated_bytes() == allocated  # though the pyboard stores the trip
    moves_ns = np.array([time_ns for time_ns, _ in rig.wiring.relay_changes[changes_before:]])
    delays_ms = (moves_ns[: len(causes_ns)] - causes_ns) / MS
    reading_ms, idle_ms = np.median(delays_ms[:WHILE_READING]), np.median(delays_ms[-25:])
    figures = {"reading": reading_ms, "idle": idle_ms, "worst": delays_ms.max()}
    record_property("figures", {name: float(value) for name, value in figures.items()})
    assert 0 < delays_ms.min() <= delays_ms.max() <= 2
    assert reading_ms <= idle_ms + 0.25  # the benchmark holds the median itself to its limit
    first = min(events, key=lambda event: event.number)
    assert len(set(events)) == len({event.number for event in events}) > WHILE_READING // 2
    for event in events:
        closing = (event.number - first.number + (first.kind == CLOSED)) % 2
        assert event.what == (CLOSED if closing else OPENED, 6)
        assert event.hz == pytest.approx(924 if closing else 916, abs=0.1)
        apart_s = (event.number - first.number) * 9 / 920
        assert event.time_s - first.time_s == pytest.approx(apart_s, abs=0.003)
    assert points[-1].all()
    assert all((before == after)[before > 0].all() for before, after in pairwise(points))


@on_both
def test_acceleration_is_measured_and_trips_within_150_ms(make_board, record_property):
    settings = {"relays.j1.mode": "acceleration", "relays.j1.setpoint": "20%/s"}
    rig = running(make_board, settings | {"input.rated_hz": 500, "relays.j2.mode": "creep"})
    began_s = rig.now_ns / 1e9 + 0.3
    box.play(rig, Wheel.toothed(60), [0, 0.3, 0.6], [500, 500, 545])
    rig.run(0.46)
    (closed_s,) = box.closings_s(rig, 1)
    record_property("figures", {"trip ms": 1000 * (closed_s - began_s)})
    assert 0 < closed_s - began_s <= 0.15
    assert rig.details().acceleration == pytest.approx(30, abs=1.1)


@pytest.mark.parametrize(
    ("make_board", "line", "cause"),
    [
        pytest.param(*PICO.values, HANG, BY_WATCHDOG, marks=PICO.marks, id="pico hangs"),
        pytest.param(*PYBOARD.values, CRASH, BY_CRASH, marks=PYBOARD.marks, id="pyboard crashes"),
    ],
)
def test_the_record_and_a_latch_outlive_a_failure_and_then_a_power_cut(
    make_board, monkeypatch, line, cause
):
    plant(monkeypatch, "measure/speed.py", "publish", line.format("self._reading.direction == 2"))
    settings = {"input.rated_hz": 1000, "relays.j6.latch": True, "relays.keep_latches": True}
    rig = running(make_board, settings, 1000)
    box.hold(rig, (1000, 0.02), (1300, 0.03), (1000, 0.03))
    events, trip = box.events_in(rig.read_bytes(0x1480, 64)), box.last_trip(rig)
    known = 1 + [event.what for event in events].index((CLOSED, 6))
    rig.turn(-1000)  # which springs the trap
    rig.run_to(lambda: rig.board.resets, 1, step_s=0.005)
    rig.turn(1000)
    await_answer(rig)
    after = box.events_in(rig.read_bytes(0x1480, 64))
    assert after[:known] == events[:known]
    assert (STARTED, cause) in [event.what for event in after[known:]]
    assert box.last_trip(rig).first_out == trip.first_out
    assert rig.relays & relays(6)
    rig.board.skip_ticks(1000 * MS)  # to the end of the trip
    rig.run(0.3)
    rig.board.power_cycle()
    await_answer(rig)
    stored = box.last_trip(rig)
    assert (stored.first_out, stored.peak_hz) == (trip.first_out, trip.peak_hz)
    assert rig.relays & relays(6)
