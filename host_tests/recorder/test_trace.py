"""The trace: what it holds, and what may change it."""

import numpy as np
import pytest

from host_tests.rigs import black_box as box
from host_tests.rigs.bench import MS, simulated
from host_tests.rigs.black_box import hold
from utach_tools.virtual.wiring import steady

UNIT = {"serial.baud": 115200, "input.rated_hz": 5000, "trace.span_s": 1}


def tripped(settings=None):
    rig = simulated(UNIT | (settings or {}), 5000)
    hold(rig, (5000, 0.3), (6000, 0.1))
    return rig


@pytest.mark.parametrize("delay_ms", [0, 37, 71])
def test_a_peak_of_3_ms_shows_between_points_that_are_100_ms_apart(delay_ms):
    rig = simulated(UNIT | {"trace.span_s": 100}, 5000)
    hold(rig, (5000, 0.3 + delay_ms / 1000), (5500, 0.003), (5000, 0.3))
    hold(rig, (6000, 0.3), (6900, 0.003), (6000, 0.3))
    times_s, hz = box.trace(rig)
    assert hz[times_s < -0.1].max() == pytest.approx(5500, rel=1e-3)
    assert hz.max() == pytest.approx(6900, rel=1e-3)
    assert (hz > 6010).sum() <= 2


def test_the_first_trace_is_kept_until_it_is_cleared_and_the_next_has_its_history():
    rig = tripped()
    hold(rig, (5000, 2))
    times_s, first = box.trace(rig)
    hold(rig, (6500, 0.05), (4900, 0.3))
    assert np.array_equal(box.trace(rig)[1], first)
    assert times_s[-1] - times_s[0] == pytest.approx(1)
    rig.command(box.CLEAR_TRACE)
    assert box.trace_head(rig)[:2] == (box.WAITING, 0)
    hold(rig, (6800, 0.8))
    times_s, second = box.trace(rig)
    assert (len(second), (times_s < 0).sum()) == (1001, 250)
    assert second[times_s < -0.01] == pytest.approx(4900, rel=1e-4)
    assert second[times_s > 0.01] == pytest.approx(6800, rel=1e-4)


def test_a_trip_soon_after_the_start_has_fewer_points_before_it_and_more_after():
    rig = simulated(UNIT, 5000)
    hold(rig, (5000, 0.1), (6000, 1))
    times_s, hz = box.trace(rig)
    assert (len(hz), box.trace_head(rig).state) == (1001, box.COMPLETE)
    assert times_s[0] == pytest.approx(-0.1, abs=0.01)
    assert hz.min() == pytest.approx(5000, rel=1e-4)


def test_it_fills_to_its_end_when_the_signal_stops():
    rig = tripped({"input.zero_below_hz": 10})
    hold(rig, (0, 0.8))
    times_s, hz = box.trace(rig)
    assert len(hz) == 1001
    assert not hz[times_s > 0.22].any()


def test_a_stop_of_the_loop_does_not_shift_its_time():
    rig = tripped()
    rig.board.stall(400 * MS)
    hold(rig, (6000, 0.1), (5000, 0.3))
    times_s, hz = box.trace(rig)
    assert times_s[hz > 5500][-1] == pytest.approx(0.6, abs=0.01)


def test_another_rated_speed_ends_it_on_the_scale_that_it_began_with():
    rig = tripped()
    rig.set("input.rated_hz", 2_000_000)
    rig.run(0.7)
    head, (_, hz) = box.trace_head(rig), box.trace(rig)
    assert (head.state, head.ready) == (box.COMPLETE, head.length)
    assert hz[-50:] == pytest.approx(6000, rel=1e-4)


def test_relay_0_keeps_none():
    assert box.trace_head(tripped({"trace.relay": 0}))[:2] == (0, 0)


def test_a_current_is_recorded_in_amperes():
    rig = simulated({"profile": "ct03", "serial.baud": 115200, "relays.j6.setpoint": "5 A"})
    rig.run(0.1)
    rig.wiring.voltages[1] = steady(1.65 + 1.5 * 0.8)
    rig.run(0.1)
    event = box.last_trip(rig).first_out
    assert event.what == (0x80 | box.CLOSED, 6)
    assert 5 <= event.hz <= 8.02
    assert box.last_trip(rig).peak_hz == pytest.approx(8, abs=0.02)
    assert box.trace(rig)[1][-1] == pytest.approx(-8, abs=0.02)  # a negative scale marks amperes
