"""Wheels with uneven, missing and extra teeth."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from host_tests.rigs.analog import averaged_hz, fast_hz, watch, worst_error
from host_tests.rigs.bench import LEARNED, MS, NOISY, relays, simulated
from host_tests.rigs.first_turns import PITCHES, disturbed, turning, with_jump
from host_tests.rigs.wheels import (
    BRAKES_AND_TRIPS,
    UNEVEN_WHEELS,
    closing_time_ns,
    ever_closed,
    playing,
    settings_for,
    steady_rises_ns,
)
from utach_tools.virtual.wiring.wheel import Wheel

JITTER = 1e-4
RPM = 1500
TURN_NS = 40 * MS
GUARDED = {"input.loss_above": "60%"}
uneven = pytest.mark.parametrize("wheel", UNEVEN_WHEELS.values(), ids=UNEVEN_WHEELS)


def steady(wheel, rpm, seconds):
    return wheel.rises_ns([0, seconds], [rpm, rpm], JITTER)


def both_readings(rig, seconds):
    return np.transpose(watch(rig, seconds, lambda rig: (fast_hz(rig), averaged_hz(rig))))


@pytest.mark.parametrize(("teeth", "hz"), [(8, 50), (24, 50), (60, 500), (120, 10_000)])
def test_l1_pitch_error_is_learned_in_ten_turns(teeth, hz):
    wheel = Wheel.toothed(teeth, pitch_error=0.01, seed=teeth)
    turn_s, watched_s = teeth / hz, max(100 / hz, 0.3)
    settings = {"input.pulses_per_rev": teeth, "input.rated_hz": round(hz / 0.955, 3)}
    rig = playing(steady(wheel, 60 / turn_s, 11 * turn_s + watched_s + 0.1), settings)
    rig.board.pass_ns = MS if hz < 100 else rig.board.pass_ns
    rig.run(10 * turn_s)
    learned_ns = rig.now_ns
    fast, averaged = both_readings(rig, watched_s)
    assert 3 * np.sqrt(np.mean((averaged / hz - 1) ** 2)) <= 3e-4
    assert 3 * np.sqrt(np.mean((fast / hz - 1) ** 2)) <= 1e-3
    assert (rig.relays, rig.relay_history(learned_ns)) == (relays(5), [])
    assert rig.live().status & LEARNED
    pitches = np.diff(wheel.angles, append=wheel.angles[0] + 1) * teeth
    largest_percent = 100 * max(abs(pitches - 1))
    assert rig.details().pitch_error_percent == pytest.approx(largest_percent, abs=0.05)


@pytest.mark.parametrize("steady_turns", [10, 10.5, 11, 11.5])
@pytest.mark.parametrize(
    ("wheel", "rpm", "gain_per_s"),
    [(UNEVEN_WHEELS["60-2"], 1500, 0.5), (Wheel.toothed(24, pitch_error=0.01), 125, 0.1)],
    ids=["60-2", "24 teeth"],
)
def test_l2_the_trip_comes_at_the_true_speed(wheel, rpm, gain_per_s, steady_turns):
    start_s = steady_turns * 60 / rpm
    times_s = [0, start_s, start_s + 0.2 / gain_per_s]
    rises_ns = wheel.rises_ns(times_s, [rpm, rpm, 1.2 * rpm], JITTER)
    rig = playing(rises_ns, settings_for(wheel, rpm))
    rig.board.pass_ns = MS if rpm < 200 else rig.board.pass_ns
    rig.board.run_until(round(rises_ns[-1]))
    true_percent = 100 + 100 * gain_per_s * (closing_time_ns(rig, 6) / 1e9 - start_s)
    assert 114.7 <= true_percent <= 115.5


@uneven
def test_l3_no_brake_and_no_trip_from_power_up_on_whichever_tooth_comes_first(wheel):
    rises_ns = steady(wheel, RPM, 0.4)
    teeth = len(wheel.angles)
    gap = np.argmax(np.abs(np.diff(rises_ns[: teeth + 1], 2)))
    for first in {(gap + offset) % teeth for offset in range(-4, 5)}:
        played_ns = rises_ns[first + 1 :] - rises_ns[first] - 1000
        rig = playing(played_ns, settings_for(wheel, RPM) | GUARDED)
        assert watch(rig, (1 + 2 / teeth) * TURN_NS / 1e9)[-1], first
        rig.run(0.2)
        live = rig.live()
        assert (ever_closed(rig) & BRAKES_AND_TRIPS, live.faults) == (0, 0), first
        assert live.status & (LEARNED | NOISY) == LEARNED
        assert (live.rpm, live.highest * 60 / teeth) == pytest.approx((RPM, RPM), rel=1e-3)


@pytest.mark.parametrize("wheel", [Wheel.toothed(60, pitch_error=0.01), UNEVEN_WHEELS["60-2"]])
@pytest.mark.parametrize("tooth", [5, 29, 30])
def test_l3_a_tooth_that_breaks_off_moves_no_relay_and_shows(wheel, tooth):
    teeth = len(wheel.angles)
    rises_ns = steady(wheel, RPM, 0.8)
    broken = np.arange(8 * teeth + tooth, len(rises_ns), teeth)
    rig = playing(np.delete(rises_ns, broken), settings_for(wheel, RPM) | GUARDED)
    rig.board.run_until(7 * TURN_NS)
    assert worst_error(watch(rig, 0.4), RPM * teeth / 60) < 2e-3
    assert (ever_closed(rig), rig.live().faults) == (relays(5), 0)
    assert rig.live().status & NOISY
    assert rig.details().pitch_error_percent >= 100


@uneven
@pytest.mark.parametrize(("strays", "missing"), [(1, 0), (3, 0), (0, 1), (0, 2)])
def test_l4_strays_and_dropouts_at_any_tooth_move_no_relay(wheel, strays, missing):
    teeth = len(wheel.angles)
    rises_ns = steady(wheel, RPM, 2)
    gap = np.argmax(np.abs(np.diff(rises_ns[: teeth + 1], 2)))
    spoilt = np.array([(8 + 5 * n) * teeth + gap + n - 3 for n in range(7)])
    phases = np.array([0.3, 0.6, 0.9][:strays])
    strays_ns = rises_ns[spoilt, None] + np.outer(np.diff(rises_ns)[spoilt], phases)
    dropped = np.add.outer(spoilt, np.arange(missing)).ravel()
    settings = settings_for(wheel, RPM) | GUARDED
    rig = playing(np.delete(rises_ns, dropped), settings, strays_ns.ravel())
    rig.board.run_until(7 * TURN_NS)
    learned_ns, before = rig.now_ns, rig.details()
    assert worst_error(watch(rig, 1.4), RPM * teeth / 60) < 0.02
    assert (rig.relay_history(learned_ns), rig.live().faults) == ([], 0)
    after = rig.details()
    assert (after.stray - before.stray, after.missed - before.missed) == (7 * strays, 7 * missing)


@pytest.mark.parametrize("missing", [[5], [5, 6], [3, 4, 6, 7]], ids=str)
def test_l4_a_stray_at_any_phase_of_a_gap_moves_no_reading(missing):
    wheel = Wheel.toothed(18, missing=missing)
    teeth = len(wheel.angles)
    phases = np.r_[0.1:0.8:0.1, 0.8:0.995:0.01]
    rises_ns = steady(wheel, RPM, (2 * len(phases) + 8) * TURN_NS / 1e9)
    spoilt = missing[0] - 1 + teeth * (6 + 2 * np.arange(len(phases)))
    strays_ns = rises_ns[spoilt] + phases * np.diff(rises_ns)[spoilt]
    rig = playing(rises_ns, settings_for(wheel, RPM), strays_ns)
    rig.board.run_until(5 * TURN_NS)
    readings = watch(rig, (2 * len(phases) + 2) * TURN_NS / 1e9)
    assert worst_error(readings, RPM * teeth / 60) < 0.02
    assert (ever_closed(rig), rig.details().stray) == (relays(5), len(phases))


@uneven
def test_l4_a_stall_keeps_the_pattern(wheel):
    rig = playing(steady(wheel, RPM, 2.4), settings_for(wheel, RPM) | GUARDED)
    rig.run(0.3)
    learned_ns = rig.now_ns
    for stall_ms in (500, 503, 511):
        rig.board.stall(stall_ms * MS)
        assert worst_error(watch(rig, 0.15), RPM * len(wheel.angles) / 60) < 2e-3
    assert (rig.relay_history(learned_ns), rig.live().faults) == ([], 0)


def stop_and_start_ns(wheel, start_wheel):
    down_ns = wheel.rises_ns([0, 0.3, 1.3], [RPM, RPM, 0], JITTER)
    return np.append(down_ns, 3.5e9 + start_wheel.rises_ns([0, 1, 1.5], [0, RPM, RPM], JITTER))


@uneven
@pytest.mark.parametrize("restart", ["same way", "reversed"])
def test_l4_a_stop_and_a_new_start_move_the_relays_once_each(wheel, restart):
    mirrored = Wheel(tuple(sorted(1 - np.array(wheel.angles))), wheel.pitch)
    rises_ns = stop_and_start_ns(wheel, wheel if restart == "same way" else mirrored)
    rig = playing(rises_ns, settings_for(wheel, RPM))
    rig.run(0.3)
    learned_ns = rig.now_ns
    rig.run(4.6)
    down = [relays(5), 0, relays(4), relays(3, 4), relays(2, 3, 4), relays(1, 2, 3, 4)]
    assert rig.relay_history(learned_ns) == down[1:] + down[-2::-1]
    assert worst_error(watch(rig, 0.08), RPM * len(wheel.angles) / 60) < 2e-3


@uneven
@pytest.mark.parametrize("share", [0.1, 0.35, 0.6, 0.85])
def test_l4_a_sudden_reversal_moves_no_relay(wheel, share):
    rises_ns = steady(wheel, RPM, 1)
    turn_ns = (12 + share) * TURN_NS
    before_ns = rises_ns[rises_ns < turn_ns]
    rig = playing(np.append(before_ns, 2 * turn_ns - before_ns[::-1]), settings_for(wheel, RPM))
    rig.run(0.4)
    learned_ns = rig.now_ns
    rig.run(0.45)
    assert rig.relay_history(learned_ns) == []
    assert worst_error(watch(rig, 0.08), RPM * len(wheel.angles) / 60) < 2e-3


def test_the_number_of_teeth_with_the_missing_ones_gives_the_true_speed_too():
    settings = {"input.pulses_per_rev": 60, "input.rated_hz": 1500} | GUARDED
    rig = playing(steady(UNEVEN_WHEELS["60-2"], RPM, 0.5), settings)
    rig.run(0.01)
    assert worst_error(watch(rig, 0.4), 1500) < 1e-3
    assert (rig.relay_history(), rig.live().faults) == ([relays(5)], 0)


@pytest.mark.parametrize("teeth", [2, 3, 12, 23, 25, 50])
def test_a_wrong_number_of_teeth_reads_as_no_number_does(teeth):
    rises_ns = steady(Wheel.toothed(24, pitch_error=0.01), RPM, 1)
    scatter = []
    for given in (0, teeth):
        rig = playing(rises_ns, {"input.pulses_per_rev": given, "input.rated_hz": 600})
        rig.run(0.1)
        scatter.append(np.std(watch(rig, 0.8)))
        assert not ever_closed(rig) & BRAKES_AND_TRIPS
    assert scatter[1] <= 1.02 * scatter[0]


@pytest.mark.parametrize("hz", [999.1, 9876.543, 19_876.5])
def test_an_even_wheel_loses_no_accuracy(hz):
    rig = simulated({"input.pulses_per_rev": 60}, hz=hz)
    rig.run(0.2)
    assert worst_error(watch(rig, 0.2, averaged_hz), hz) <= 0.5e-6
    assert rig.live().status & LEARNED


@pytest.mark.parametrize("wheel", [Wheel.toothed(60, pitch_error=0.01), UNEVEN_WHEELS["60-2"]])
def test_there_is_no_step_where_judging_gives_way_to_counting(wheel):
    times_s, rpm = [0, 0.1, 0.5, 0.9], np.array([18, 18, 26, 18]) * 1000
    rig = playing(wheel.rises_ns(times_s, rpm, JITTER), settings_for(wheel, 20_000))
    rig.run(0.1)
    seen = np.array(watch(rig, 0.79, lambda rig: (rig.now_ns / 1e9, fast_hz(rig))))
    true_hz = np.interp(seen[:, 0] - 0.001, times_s, rpm) * len(wheel.angles) / 60
    assert max(abs(seen[:, 1] / true_hz - 1)) < 3e-3


def test_a_very_slow_wheel_is_learned_too():
    wheel = Wheel.toothed(8, pitch_error=0.01)
    settings = {"input.pulses_per_rev": 8, "input.rated_hz": 0.02, "input.zero_below_hz": 0.01}
    rig = playing(steady(wheel, 0.15, 5000), settings)
    rig.board.pass_ns = 1000 * MS
    rig.run(4000)
    assert worst_error(watch(rig, 900), 0.02) < 1e-3


def test_the_wheel_is_learned_with_riding_through_off():
    wheel = UNEVEN_WHEELS["60-2"]
    rig = playing(steady(wheel, RPM, 0.4), settings_for(wheel, RPM) | {"input.ride_through": False})
    rig.run(0.15)
    assert worst_error(watch(rig, 0.2), 1450) < 1e-3


def test_p11_the_gear_tooth_example_with_a_broken_tooth_reads_the_true_speed():
    example = Path(__file__).parents[3] / "docs/examples/gear-tooth.toml"
    settings = tomllib.loads(example.read_text())
    rig = playing(steady(Wheel.toothed(60, missing=[7]), RPM, 11), settings)
    rig.board.pass_ns = 5 * MS
    rig.run(10.3)  # past the bypass
    assert worst_error(watch(rig, 0.3), 1500) < 1e-3
    assert rig.live().rpm == pytest.approx(RPM, rel=1e-4)
    assert len(rig.relay_history(100 * MS)) == 0


@pytest.mark.parametrize(("teeth", "every"), [(3, 3), (24, 3), (24, 4), (0, 3)])
def test_dropouts_that_repeat_are_not_learned_and_hide_no_overspeed(teeth, every):
    wheel = Wheel.toothed(teeth or 24)
    rpm = 60 * 500 / len(wheel.angles)
    rises_ns = wheel.rises_ns([0, 0.6, 0.6001, 0.9], [rpm, rpm, 1.21 * rpm, 1.21 * rpm])
    kept_ns = np.delete(rises_ns, np.arange(100, len(rises_ns), every))
    rig = playing(kept_ns, {"input.pulses_per_rev": teeth, "input.rated_hz": 500})
    rig.run(0.6)
    assert rig.relay_history() == [relays(5)]
    rig.run(0.03)
    assert rig.relays == relays(5, 6)
    assert worst_error(watch(rig, 0.1), 605) < 0.01
    assert rig.live().status & NOISY


@pytest.mark.parametrize("teeth", [2, 4, 8, 12])
def test_a_jump_between_two_turns_is_not_learned_as_pitch_error(teeth):
    for periods in range(30, 62):
        rises_ns = np.cumsum(1e9 / np.append(np.full(periods, 450), np.full(50, 550)))
        rig = playing(rises_ns, {"input.pulses_per_rev": teeth, "input.rated_hz": 500})
        rig.board.pass_ns = MS
        assert max(watch(rig, rises_ns[-1] / 1e9)) < 551, periods


@pytest.mark.parametrize("teeth", [2, 3, 4])
def test_an_error_in_the_first_periods_of_a_few_teeth_moves_no_relay(teeth):
    rises_ns = steady_rises_ns(50, 20)
    settings = {"input.pulses_per_rev": teeth}
    for edge in range(3):
        for rig in (
            *(playing(rises_ns, settings, [rises_ns[edge] + at * MS]) for at in (3, 9, 15)),
            playing(np.delete(rises_ns, edge + 1), settings),
        ):
            rig.run(0.3)
            assert rig.relay_history() == [relays(5)], edge


def test_dropouts_on_a_few_uneven_teeth_hide_no_overspeed():
    wheel = UNEVEN_WHEELS["4 uneven"]
    rises_ns = wheel.rises_ns([0, 0.5, 0.5001, 0.8], [RPM, RPM, 1.21 * RPM, 1.21 * RPM])
    rig = playing(np.delete(rises_ns, np.arange(40, len(rises_ns), 5)), settings_for(wheel, RPM))
    rig.run(0.5 + 0.08 + 0.1)  # two turns and ten periods
    assert ever_closed(rig) & relays(1, 2, 3, 4, 6) == relays(6)


@pytest.mark.parametrize("growth", [0.997, 1.003])
def test_learning_a_gap_anew_on_a_ramp_keeps_the_newest_speed(growth):
    """The gap moves, as at a reversal. The mean of its lesson is 9 % behind the ramp."""
    pitches = np.resize(PITCHES["60-2"], 8 * 58)
    pitches[174:] = np.roll(pitches[174:], 20)
    hz = 200 * growth ** np.maximum(np.arange(len(pitches)) - 174, 0)
    rises_ns = np.cumsum(pitches * 58 / 60 * 1e9 / hz)
    rig = playing(rises_ns, {"input.pulses_per_rev": 58, "input.rated_hz": 200})
    for edge in range(280, len(pitches)):
        rig.board.run_until(round(rises_ns[edge]) + rig.board.pass_ns)
        assert fast_hz(rig) == pytest.approx(hz[edge], rel=0.04), edge
    assert rig.board.unit.reading.learned


def test_strays_after_a_gap_that_a_ramp_made_early_trip_nothing():
    rises_ns = with_jump(turning(PITCHES["12-2"], 50 / 0.975, turns=6), 70, 0.975)
    rises_ns, strays_ns = disturbed(rises_ns, 70, [0.614, 0.808])
    rig = playing(rises_ns, {"input.pulses_per_rev": 10}, strays_ns)
    rig.board.run_until(round(rises_ns[-1]))
    assert ever_closed(rig) == relays(5)
