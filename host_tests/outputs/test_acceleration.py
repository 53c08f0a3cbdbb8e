"""The acceleration reading, and the relay mode that acts on it."""

import numpy as np
import pytest

from host_tests.rigs import black_box as box
from host_tests.rigs.bench import relays, simulated
from utach_tools.virtual.wiring.wheel import Wheel

UNIT = {
    "serial.baud": 115200,
    "input.rated_hz": 500,
    "relays.j1.mode": "acceleration",
    "relays.j1.setpoint": "20%/s",
}
EVEN = Wheel.toothed(60)
UNEVEN = Wheel.toothed(60, pitch_error=0.01)
ECCENTRIC = Wheel(tuple((n + 0.5 + 0.1 * np.sin(n * np.pi / 30)) / 60 for n in range(60)), 1 / 60)
LEARNING = {"input.pulses_per_rev": 60}


def ramping(wheel, percent_s, settings=None, steady_s=0.4, seconds=1.0, from_hz=500, **flaws):
    """Return the rig at the moment when the ramp begins."""
    rig = simulated(UNIT | (settings or {}))
    to_hz = from_hz + 5 * percent_s * seconds
    times_s = [0, steady_s, steady_s + seconds, steady_s + seconds + 1]
    box.play(rig, wheel, times_s, [from_hz, from_hz, to_hz, to_hz], **flaws)
    rig.run(steady_s)
    return rig


@pytest.mark.parametrize("percent_s", [5, 20, 200, 0, -5, -100])
@pytest.mark.parametrize(
    ("wheel", "settings", "steady_s"), [(EVEN, {}, 0.1), (UNEVEN, LEARNING, 2)]
)
def test_it_is_within_2_percent_and_half_a_percent_a_second(
    percent_s, wheel, settings, steady_s, record_property
):
    rig = ramping(wheel, percent_s, settings, steady_s, 0.5)
    rig.run(0.14)
    errors = []
    while rig.now_ns < (steady_s + 0.48) * 1e9:
        errors.append(abs(rig.details().acceleration - percent_s))
    record_property("figures", {"worst %/s": float(max(errors))})
    assert max(errors) <= 0.02 * abs(percent_s) + 0.5


def test_a_longer_window_follows_a_change_more_slowly():
    rig = ramping(EVEN, 30, {"acceleration.window_ms": 1000}, steady_s=1.2, seconds=2)
    rig.run(0.55)
    assert 5 < rig.details().acceleration < 20
    rig.run(0.7)
    assert rig.details().acceleration == pytest.approx(30, abs=0.2)


@pytest.mark.parametrize("phase_s", [0, 0.007])
@pytest.mark.parametrize(
    ("wheel", "settings", "steady_s"), [(EVEN, {}, 0.4), (UNEVEN, LEARNING, 2)]
)
def test_30_percent_a_second_trips_within_150_ms_and_the_end_of_it_opens_the_relay(
    wheel, settings, steady_s, phase_s, record_property
):
    rig = ramping(wheel, 30, settings, steady_s + phase_s, 0.5)
    rig.run(0.65)
    (closed_s,) = box.closings_s(rig, 1)
    record_property("figures", {"trip ms": 1000 * (closed_s - steady_s - phase_s)})
    assert 0 < closed_s - steady_s - phase_s <= 0.15
    assert not rig.relays & relays(1)


@pytest.mark.parametrize("percent_s", [15, -30])
@pytest.mark.parametrize(
    ("wheel", "settings"),
    [
        (UNEVEN, LEARNING),
        (UNEVEN, {}),
        (UNEVEN, {"input.ride_through": False}),
        (ECCENTRIC, {}),
        (Wheel.toothed(60, missing=(0, 1), pitch_error=0.01), {"input.pulses_per_rev": 58}),
    ],
)
def test_less_never_trips_it_whatever_the_teeth_the_strays_and_the_dropouts(
    wheel, settings, percent_s
):
    spikes_s = [0.5003, 0.9001, 0.9006, 0.9011, 2.1004]
    flaws = {"spikes_s": spikes_s, "dropped": [350, 600, 601, 1150]}
    rig = ramping(wheel, percent_s, settings, steady_s=1, seconds=1.5, **flaws)
    rig.run(1.7)
    assert not box.closings_s(rig, 1)


@pytest.mark.parametrize("teeth", [0, 24])
def test_uneven_teeth_at_50_hz_never_trip_it_from_power_up_on(teeth):
    rig = simulated(UNIT | {"input.rated_hz": 50, "input.pulses_per_rev": teeth})
    box.play(rig, Wheel.toothed(24, pitch_error=0.01), [0, 7], [50, 50])
    rig.run(6.5)
    assert not box.closings_s(rig, 1)


def test_a_wheel_that_is_not_learned_delays_a_trip_but_does_not_prevent_it(record_property):
    rig = ramping(UNEVEN, 30, steady_s=1, seconds=1.5)
    rig.run(0.9)
    (closed_s,) = box.closings_s(rig, 1)
    record_property("figures", {"trip ms": 1000 * (closed_s - 1)})
    assert closed_s > 1


def test_it_acts_only_above_its_level():
    rig = ramping(EVEN, 50, {"acceleration.above": "80%"}, from_hz=250)
    rig.run(0.8)
    assert box.closings_s(rig, 1) == [pytest.approx(0.4 + 0.6, abs=0.025)]


def test_a_dead_stop_and_a_new_rated_speed_are_no_acceleration():
    rig = simulated(UNIT, 500)
    rig.run(0.4)
    rig.set("input.rated_hz", 250_000)
    box.hold(rig, (500, 0.4), (0, 0.1))
    assert rig.details().acceleration == 0
    box.hold(rig, (500, 0.4))
    assert not box.closings_s(rig, 1)
