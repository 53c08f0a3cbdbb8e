"""A load rejection on an uneven wheel: the events, the trace and the trip's figures."""

import numpy as np
import pytest

from host_tests.rigs import black_box as box
from host_tests.rigs.bench import simulated
from host_tests.rigs.black_box import CLOSED, OPENED, STARTED
from host_tests.rigs.built import running
from host_tests.rigs.emulated import MAKERS
from utach_tools.virtual.wiring.wheel import Wheel


def reject_load(rig, teeth, rated_hz, steady_s, rise_s, run_s):
    """From 100 % to 145 % and down to 97 %. Return the true frequency."""
    times_s = [0, steady_s, steady_s + rise_s, steady_s + 2 * rise_s, 2 * run_s + 5]
    hz = rated_hz * np.array([1, 1, 1.45, 0.97, 0.97])
    true_hz = box.play(rig, Wheel.toothed(teeth, pitch_error=0.01), times_s, hz)
    rig.run(run_s)
    return true_hz


def check_the_record(rig, true_hz, rated_hz, rise_s, record_property):
    events = box.ring(rig)
    assert (events[0].what, rig.board.resets) == ((STARTED, 0), 0)
    trip_at = [event.what for event in events].index((CLOSED, 6))
    assert events[trip_at - 1].what == (CLOSED, 5)
    during = events[trip_at:]
    assert [e.what for e in during] == [(CLOSED, 6), (CLOSED, 7), (OPENED, 7), (OPENED, 6)]
    assert [e.hz / rated_hz for e in during] == pytest.approx([1.15, 1.4, 1.39, 1.14], abs=0.004)
    (trip_s,), (runaway_s,) = box.closings_s(rig, 6), box.closings_s(rig, 7)
    assert during[1].time_s - during[0].time_s == pytest.approx(runaway_s - trip_s, abs=0.0015)

    times_s, hz = box.trace(rig)
    assert (len(hz), (times_s < 0).sum()) == (1001, 250)
    error = np.abs(hz / true_hz(trip_s + times_s) - 1).max()
    peak_error = hz.max() / (1.45 * rated_hz) - 1
    record_property("figures", {"trace error": float(error), "peak error": float(peak_error)})
    assert error < 0.002
    assert abs(peak_error) < 0.001

    trip = box.last_trip(rig)
    assert trip.first_out == during[0]
    assert trip.peak_hz == pytest.approx(hz.max(), rel=1e-5)
    assert trip.to_peak_ms / 1000 == pytest.approx(rise_s * 30 / 45, abs=0.04)
    assert trip.acceleration / 1e4 == pytest.approx(45 / rise_s, rel=0.02, abs=1)


@pytest.mark.parametrize(("teeth", "rated_hz", "steady_s"), [(24, 50, 8), (60, 500, 4)])
def test_the_record_follows_the_true_curve(teeth, rated_hz, steady_s, record_property):
    settings = {"serial.baud": 115200, "input.rated_hz": rated_hz, "input.pulses_per_rev": teeth}
    rig = simulated(settings)
    true_hz = reject_load(rig, teeth, rated_hz, steady_s, 4, steady_s + 9)
    check_the_record(rig, true_hz, rated_hz, 4, record_property)


@pytest.mark.parametrize("make_board", MAKERS)
def test_it_does_so_under_real_micropython(make_board, record_property):
    settings = {"input.rated_hz": 2000, "input.pulses_per_rev": 24, "trace.span_s": 1}
    rig = running(make_board, settings | {"relays.j1.mode": "creep", "relays.j2.mode": "off"})
    true_hz = reject_load(rig, 24, 2000, 0.35, 0.4, 1.25)
    check_the_record(rig, true_hz, 2000, 0.4, record_property)
