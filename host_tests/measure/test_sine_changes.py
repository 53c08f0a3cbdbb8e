"""The sine input when its signal starts, steps, jumps, stops or is spoilt."""

import numpy as np
import pytest

from host_tests.rigs.analog import (
    SINE_CHANNEL,
    averaged_hz,
    fast_hz,
    watch,
    with_sine,
    with_voltage,
    worst_error,
)
from host_tests.rigs.bench import MS, relays
from utach.status import FAULT_SIGNAL_LOST

PHASES = [turn / 8 + 0.03 for turn in range(8)]


def running(hz, **arguments):
    rig = with_sine(hz, **arguments)
    rig.run(3 / hz + 0.1)
    return rig


def change(rig, hz):
    rig.sine.set_frequency(rig.now_ns, hz)


@pytest.mark.parametrize("amplitude_v", [0.15, 1.65])
@pytest.mark.parametrize("mode", ["sine", "both"])
@pytest.mark.parametrize("hz", [42, 50])
def test_a_start_beside_a_running_turbine_closes_no_brake_and_shows_no_spike(hz, mode, amplitude_v):
    for turns in np.arange(0, 1, 1 / 16):
        rig = with_sine(hz, mode, amplitude_v=amplitude_v, noise_v=amplitude_v / 100, turns=turns)
        assert worst_error([seen for seen in watch(rig, 0.12) if seen], hz) < 1e-3
        assert rig.relay_history() == ([relays(5)] if hz == 50 else [])


@pytest.mark.parametrize("hz", [400, 800, 50_000])
def test_a_start_beside_a_fast_machine_closes_no_brake(hz):
    for turns in PHASES:
        rig = with_sine(hz, inputs={"rated_hz": hz}, amplitude_v=0.15, turns=turns)
        rig.run(0.04)
        assert rig.relay_history() == [relays(5)]


@pytest.mark.parametrize("turns", PHASES)
def test_the_first_reading_of_a_slow_noisy_sine_is_right_and_comes_in_three_periods(turns):
    rig = with_sine(2, amplitude_v=1.65, noise_v=0.0165, turns=turns)
    seen = watch(rig, 1.5)
    assert seen[-1]
    assert worst_error([hz for hz in seen if hz], 2) < 1e-3


@pytest.mark.parametrize("factor", [0.8, 1.2])
@pytest.mark.parametrize(
    "shape",
    [{"amplitude_v": 0.15, "noise_v": 0.0015}, {"amplitude_v": 1.6, "third_harmonic": 0.05}],
)
def test_a_step_of_a_fifth_at_half_a_hertz_shows_in_a_quarter_period(shape, factor):
    rig = with_sine(0.5, turns=0.22, **shape)
    rig.run(6)
    assert worst_error(watch(rig, 0.8), 0.5) < 1e-3
    change(rig, 0.5 * factor)
    rig.run(0.5)
    assert worst_error(watch(rig, 3), 0.5 * factor) <= 0.05


@pytest.mark.parametrize("factor", [0.8, 1.2])
@pytest.mark.parametrize("turns", PHASES)
def test_a_step_shows_in_a_quarter_period_wherever_in_the_period_it_comes(turns, factor):
    rig = with_sine(3, turns=0.22)
    rig.run((4 + turns) / 3)
    change(rig, 3 * factor)
    rig.run(1 / 12)
    assert worst_error(watch(rig, 0.9), 3 * factor) <= 0.05


def test_the_phase_is_still_followed_just_under_25_hz():
    rig = running(24, turns=0.22)
    rig.run_to(lambda: (rig.now_ns / 1e9 * 24 + 0.22) % 1 < 0.1, 0.1)
    change(rig, 20)
    rig.run(0.03)
    assert fast_hz(rig) == pytest.approx(20, rel=0.05)


@pytest.mark.parametrize(
    ("old", "new"),
    [(50_000, 0.1), (0.5, 50_000), (2, 7), (7, 2), (7, 50), (50, 7), (50, 20_000), (20_000, 50)],
)
def test_a_jump_settles_in_three_periods_and_100_ms_and_never_overshoots(old, new):
    rig = running(old, amplitude_v=0.15, noise_v=0.0015)
    rig.board.pass_ns = 3 * MS
    change(rig, new)
    seen = watch(rig, 3 / new + 0.1)
    assert min(old, new) * 0.999 <= min(seen) <= max(seen) <= max(old, new) * 1.001
    assert worst_error([fast_hz(rig), averaged_hz(rig)], new) <= 1e-3


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ((1.65, 1.65), (0.15, 1.65)),
        ((0.15, 1.65), (1.65, 1.65)),
        ((0.15, 0.2), (0.15, 3.0)),
        ((1.0, 1.65), (0.7, 1.65)),
    ],
)
@pytest.mark.parametrize("hz", [50, 20_000])
def test_a_jump_of_amplitude_or_offset_moves_no_relay(hz, old, new):
    for turns in PHASES:
        rig = running(hz, inputs={"rated_hz": hz}, amplitude_v=old[0], offset_v=old[1], turns=turns)
        rig.sine.amplitude_v, rig.sine.offset_v = new
        rig.run(0.15)
        assert rig.relay_history() == [relays(5)]
        change(rig, 0.9 * hz)
        rig.run(0.13)
        assert averaged_hz(rig) == pytest.approx(0.9 * hz, rel=2e-4)


@pytest.mark.parametrize("turns", [0, 0.25, 0.5, 0.75])
@pytest.mark.parametrize("amplitude_v", [0.15, 0.3, 0.6])
def test_a_start_while_the_coupling_capacitor_charges_closes_no_brake(amplitude_v, turns):
    def volts(times_s):
        bias_v = 1.65 * (1 - np.exp(-(times_s + 1) / 2.35))  # rises by 0.46 V/s at first
        return bias_v + amplitude_v * np.sin(2 * np.pi * (50 * times_s + turns))

    rig = with_voltage(SINE_CHANNEL, volts, {"input.mode": "sine"})
    rig.run(1)
    assert rig.relay_history() == [relays(5)]


def test_a_generator_whose_voltage_follows_its_speed_reads_all_the_way_up():
    rig = running(5, amplitude_v=0.15)
    for hz in np.geomspace(5, 55, 1000):
        change(rig, hz)
        rig.sine.amplitude_v = 0.03 * hz
        rig.run(0.01)
        assert fast_hz(rig) == pytest.approx(hz, rel=0.1)


@pytest.mark.parametrize("turns", PHASES)
def test_readings_fall_to_zero_when_the_sine_stops_and_return_with_it(turns):
    rig = running(50, inputs={"zero_below_hz": 2}, noise_v=0.01, turns=turns)
    change(rig, 0)
    rig.run(0.1)
    assert 1 / 0.115 < fast_hz(rig) < 1 / 0.097
    rig.run(0.45)
    assert fast_hz(rig) == averaged_hz(rig) == 0
    assert rig.relay_history()[-1] == relays(1, 2, 3, 4)
    change(rig, 50)
    assert max(watch(rig, 0.16)) == pytest.approx(50, rel=1e-3)


def test_a_hum_too_small_to_measure_does_not_hold_the_reading_up():
    rig = running(50, inputs={"zero_below_hz": 2})
    rig.sine.amplitude_v = 0.11
    rig.run(1.2)
    assert fast_hz(rig) == 0


@pytest.mark.parametrize("rests_at_v", [0, 1.65, 3.3])
def test_a_broken_wire_is_a_fault_and_moves_no_relay(rests_at_v):
    for turns in PHASES:
        rig = running(50, inputs={"loss_above": "20%"}, turns=turns)
        rig.sine.amplitude_v, rig.sine.offset_v = 0, rests_at_v
        assert max(watch(rig, 0.1)) < 50.05
        assert not any(state & relays(1, 2, 3, 4) for state in rig.relay_history())
        assert rig.board.unit.status.faults == FAULT_SIGNAL_LOST
        rig.sine.amplitude_v, rig.sine.offset_v = 1, 1.65
        rig.run(0.2)
        assert rig.board.unit.status.faults == 0
        assert fast_hz(rig) == pytest.approx(50, rel=1e-3)


def test_a_real_run_down_closes_the_brakes_in_order_despite_the_guard():
    rig = running(50, inputs={"loss_above": "20%"})
    for hz in np.geomspace(50, 2, 500):
        change(rig, hz)
        rig.run(0.01)
    rig.run(1)
    closing = [relays(*range(first, 5)) for first in (4, 3, 2, 1)]
    assert rig.relay_history() == [relays(5), 0, *closing]


@pytest.mark.parametrize("spike_v", [-3, 3])
def test_a_spike_moves_no_relay(spike_v):
    for turns in PHASES:
        rig = running(50, turns=turns)
        at_s = rig.now_ns / 1e9 + 0.001
        rig.wiring.voltages[0] = lambda times_s, sine=rig.sine, at_s=at_s: (
            sine(times_s) + spike_v * (abs(times_s - at_s) < 1e-5)
        )
        assert worst_error(watch(rig, 0.12), 50) < 0.01


@pytest.mark.parametrize("mode", ["sine", "both"])
@pytest.mark.parametrize("hz", [5, 50, 20_000])
def test_a_flash_stall_leaves_the_reading_alone(hz, mode):
    rig = running(hz, mode=mode, inputs={"rated_hz": hz, "loss_above": "20%"}, amplitude_v=0.15)
    for stall_ms in (3, 4, 5, 11, 45, 46, 47, 400, 403, 407, 413):
        rig.board.stall(stall_ms * MS)
        seen = watch(rig, 0.02 + 1.3 / hz, lambda rig: (fast_hz(rig), averaged_hz(rig)))
        assert worst_error(np.ravel(seen), hz) < 1e-3
    assert rig.relay_history() == [relays(5)]
    change(rig, 0.9 * hz)
    rig.run(3 / hz + 0.1)
    assert averaged_hz(rig) == pytest.approx(0.9 * hz, rel=2e-4)


def test_a_slow_sine_is_measured_across_short_stalls_in_every_period():
    rig = running(2)
    change(rig, 1.5)
    for _ in range(30):
        rig.board.stall(12 * MS)
        rig.run(0.3)
    assert averaged_hz(rig) == pytest.approx(1.5, rel=2e-4)


@pytest.mark.parametrize("wrap_s", [2**24 / 200_000, 2**30 / 1e6])
@pytest.mark.parametrize("hz", [10, 20_000])
def test_the_wraps_of_the_sample_count_and_of_the_clock_leave_no_trace(hz, wrap_s):
    rig = running(hz, inputs={"rated_hz": hz})
    while (left_s := wrap_s - 0.7 - rig.now_ns / 1e9) > 0.01:
        rig.board.stall(round(min(left_s, 60) * 1e9))
        rig.run(0.002)
    change(rig, 1.1 * hz)
    rig.run(0.6)
    assert worst_error(watch(rig, 0.4), 1.1 * hz) < 1e-3
    assert rig.relay_history() == [relays(5)]
