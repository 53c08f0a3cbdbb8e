"""`utach events` and `utach trace`, also while the unit is writing what they read."""

import json
import time
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest

from host_tests.rigs import black_box as box
from host_tests.rigs.adapter import Adapter, rows_of
from host_tests.rigs.bench import relays
from host_tests.rigs.black_box import hold
from host_tests.rigs.command_line import fails, run, succeeds
from utach_tools.virtual.wiring.wheel import Wheel

UNIT = {"serial.baud": 115200, "input.rated_hz": 1000, "input.pulses_per_rev": 20}
PORT = (*Adapter.OPTIONS, "--baud", 115200)


def listed_events():
    return json.loads(succeeds("events", "--json", *PORT))


def rejecting_load(monkeypatch, seconds, settings=None):
    """45 %/s up to 145 %, and 90 %/s down. J6 closes after 0.833 s."""
    adapter = Adapter(monkeypatch, UNIT | {"trace.span_s": 2} | (settings or {}), hz=0)
    curve = box.play(
        adapter.rig, Wheel.toothed(20), [0, 0.5, 1.5, 2, 9], [1e3, 1e3, 1450, 1e3, 1e3]
    )
    adapter.rig.run(seconds)
    return adapter, curve


@pytest.mark.parametrize("order", ["high-first", "low-first"])
def test_events_are_listed_oldest_first_with_the_clock_time_of_this_run(monkeypatch, order):
    rig = Adapter(monkeypatch, UNIT | {"serial.word_order": order}, hz=1000).rig
    hold(rig, (1200, 0.1), (1000, 0.1))
    rig.command(box.RESTART)
    rig.run(3)
    began_s = time.time()
    events = listed_events()
    assert [event["event"] for event in events] == [
        *("started: power-up", "J5 closed", "J6 closed", "J6 opened"),
        *("started: requested", "J5 closed"),
    ]
    trip = events[2]
    assert trip["time_s"] == pytest.approx(box.closings_s(rig, 6)[0], abs=0.001)
    assert trip["frequency_hz"] == pytest.approx(1200, rel=0.04)
    assert trip["rpm"] == pytest.approx(3 * trip["frequency_hz"])
    assert [event["first_out"] for event in events] == [False, False, True, False, False, False]
    assert [bool(event["timestamp"]) for event in events] == [False] * 4 + [True] * 2
    # The simulated unit runs on for about a second while it is asked.
    assert (
        began_s - 5 < datetime.fromisoformat(events[4]["timestamp"]).timestamp() < time.time() - 3
    )


def test_the_table_marks_the_first_out_and_what_chatter_has_pushed_out(monkeypatch):
    rig = Adapter(monkeypatch, UNIT, hz=1000).rig
    hold(rig, (1300, 0.02), *[(1100, 0.015), (1200, 0.015)] * 40)
    lines = succeeds("events", *PORT).splitlines()
    assert lines[1].endswith("J6 closed (first out)")
    assert lines[2].strip() == "(16 not kept)"
    assert len(lines[3 : lines.index("")]) == 64
    assert "Last trip: J6 closed" in lines
    assert float(lines[lines.index("") + 2].split()[2]) == pytest.approx(3900, rel=1e-3)


def test_the_trip_and_a_changed_setting_are_named_after_a_power_cut(monkeypatch):
    rig = Adapter(monkeypatch, UNIT, hz=1000).rig
    hold(rig, (1200, 0.1), (1000, 1.3))
    rig.board.power_cycle()
    rig.run(0.05)
    rig.set("relays.j7.setpoint", 1_300_000)
    assert [event["event"] for event in listed_events()] == [
        *("J6 closed", "started: power-up", "J5 closed", "setting changed: relays.j7.setpoint")
    ]


def test_events_that_come_during_the_read_tear_and_repeat_none(monkeypatch):
    adapter = Adapter(monkeypatch, UNIT, hz=1000)
    rig = adapter.rig
    times_s = np.arange(0, 6, 0.03)
    box.play(rig, Wheel.toothed(20), times_s, np.resize([1130, 1160], len(times_s)), jitter=0)
    rig.run(2.2)
    for _ in range(2):
        before = len(rig.wiring.relay_changes)
        events = listed_events()
        assert len(rig.wiring.relay_changes) - before > 20
        ring = events[1:]
        assert len(ring) > 30
        assert all(b["number"] == a["number"] + 1 for a, b in pairwise(ring))
        for event in events:
            time_ns, pins = rig.wiring.relay_changes[event["number"] - 2]
            assert event["time_s"] == pytest.approx(time_ns / 1e9, abs=0.001)
            assert event["event"] == ("J6 closed" if pins & relays(6) else "J6 opened")
            assert (event["frequency_hz"] >= 1150) == (event["event"] == "J6 closed")


@pytest.mark.parametrize("order", ["high-first", "low-first"])
def test_a_trace_is_saved_drawn_and_summed_up(monkeypatch, tmp_path, order):
    adapter, true_hz = rejecting_load(monkeypatch, 2.4, {"serial.word_order": order})
    out, plot = tmp_path / "trip.csv", tmp_path / "trip.svg"
    figures = succeeds("trace", "--out", out, *("--plot", plot) * (order == "low-first"), *PORT)
    rows = rows_of(out)
    times_s, hz, rpm = (np.array([float(row[key]) for row in rows]) for key in rows[0])
    assert (list(rows[0]), len(rows)) == (["time_s", "frequency_hz", "rpm"], 1001)
    assert hz == pytest.approx(true_hz(box.closings_s(adapter.rig, 6)[0] + times_s), rel=0.002)
    assert rpm == pytest.approx(3 * hz)
    peak, to_peak, acceleration = (
        float(line.partition(":")[2].split()[0]) for line in figures.splitlines()[1:]
    )
    assert (peak, to_peak, acceleration) == (
        pytest.approx(3 * 1450, rel=0.001),
        pytest.approx(30 / 45, abs=0.01),
        pytest.approx(45, abs=0.5),
    )
    assert order == "high-first" or "Time from the trip" in plot.read_text()


def test_a_trace_that_is_filling_gives_the_first_part_of_the_whole(monkeypatch):
    adapter, _ = rejecting_load(monkeypatch, 0.9, {"trace.span_s": 4})
    early = run("trace", "--out", "-", *PORT)
    assert "still filling" in early.err
    adapter.rig.run(2)
    whole = run("trace", "--out", "-", *PORT)
    assert "still filling" not in whole.err
    assert 200 < early.out.count("\n") < whole.out.count("\n") == 1002
    assert whole.out.startswith(early.out)


def test_a_trace_that_is_cleared_during_the_read_is_refused(monkeypatch, tmp_path):
    adapter, _ = rejecting_load(monkeypatch, 1)

    def clear_at_the_first_points(request, reply):
        if request[2:4] == b"\x18\x00":
            adapter.rig.command(box.CLEAR_TRACE)
        return reply

    adapter.tamper = clear_at_the_first_points
    assert "cleared" in fails("trace", "--out", tmp_path / "trip.csv", *PORT)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("settings", "options", "cause"),
    [
        ({}, [], "has not closed"),
        ({"trace.relay": 0}, [], "set trace.relay"),
        ({}, ["--out", "old.csv"], "--overwrite"),
        ({}, ["--plot", "trip.jpg"], ".png or .svg"),
        ({}, ["--plot", "none/trip.png"], "no folder"),
        ({}, ["--plot", "a.png", "--out", "a.png"], "a file of its own"),
    ],
)
def test_errors_name_their_cause_and_touch_no_file(monkeypatch, tmp_path, settings, options, cause):
    Adapter(monkeypatch, UNIT | settings, hz=1000)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.csv").write_text("mine")
    assert cause in fails("trace", *options, *PORT)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
