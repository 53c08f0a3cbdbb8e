"""The first turns beside a running wheel, before it is learned."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from host_tests.rigs.analog import CURRENT_CHANNEL, SINE_CHANNEL, fast_hz, watch
from host_tests.rigs.bench import MS, relays
from host_tests.rigs.first_turns import with_jump
from host_tests.rigs.wheels import (
    BRAKES_AND_TRIPS,
    UNEVEN_WHEELS,
    closing_time_ns,
    ever_closed,
    playing,
)
from utach.schema import CT03, OVER, SINE
from utach_tools.virtual.wiring.wheel import Wheel

WHEELS = UNEVEN_WHEELS | {
    "36-2-1": Wheel.toothed(36, missing=[0, 1, 18]),
    "36-2-2-2": Wheel.toothed(36, missing=[0, 1, 15, 16, 18, 19]),
    "24": Wheel.toothed(24),
    "24 rough": Wheel.toothed(24, pitch_error=0.01),
}
RATES = [2, 325, 15_000]
OVERSPEED = 1.15 * 1.05


def teeth_of(name):
    return len(WHEELS[name].angles)


@cache
def _rises_turns(name):
    return WHEELS[name].rises_ns([0, 40], [60, 60], jitter=1e-4) / 1e9


def rises_after(name, hz, tooth):
    """The edges that follow a power-up soon after this tooth, at a mean rate of `hz`."""
    turns = _rises_turns(name)[tooth:]
    return (turns[1:] - 0.9 * turns[0] - 0.1 * turns[1]) * teeth_of(name) * 1e9 / hz


def powered_up(name, hz, rises_ns, settings=None, strays_ns=()):
    usual = {"input.pulses_per_rev": teeth_of(name), "input.rated_hz": hz}
    rig = playing(rises_ns, usual | (settings or {}), strays_ns, stray_width_ns=300)
    rig.board.pass_ns = max(rig.board.pass_ns, round(0.15e9 / hz))
    return rig


def with_strays(name, hz, tooth, edge, phases):
    rises_ns = rises_after(name, hz, tooth)
    strays_ns = np.interp(edge + np.sort(phases), np.arange(len(rises_ns)), rises_ns)
    return powered_up(name, hz, rises_ns, strays_ns=strays_ns)


def closes_wrongly(rig, name, hz):
    rig.run((5 * teeth_of(name) + 20) / hz)
    return ever_closed(rig) & BRAKES_AND_TRIPS


@pytest.mark.parametrize("hz", RATES)
@pytest.mark.parametrize("name", ["36-1", "60-2", "12+1", "36-2-1"])
def test_strays_in_the_first_turns_trip_nothing(name, hz):
    teeth = teeth_of(name)
    for seed in range(30 if teeth < 20 else 3):
        random = np.random.default_rng(seed)
        tooth, edge = random.integers(teeth), random.integers(3 * teeth if seed % 2 else 16)
        phases = random.uniform(0.05, 0.95, random.integers(1, 4))
        assert not closes_wrongly(with_strays(name, hz, tooth, edge, phases), name, hz), seed


@pytest.mark.parametrize("phases", [[0.3], [0.3, 0.7], [0.2, 0.45, 0.5]])
@pytest.mark.parametrize("name", ["12+1", "4 uneven"])
def test_strays_before_the_first_reading_trip_nothing(name, phases):
    for tooth in range(teeth_of(name)):
        for edge in range(tooth % 2, 6, 2):
            rig = with_strays(name, 50, tooth, edge, phases)
            assert not closes_wrongly(rig, name, 50), (tooth, edge)


@pytest.mark.parametrize("hz", [50, 2000])
@pytest.mark.parametrize(
    "phases", [[0.32, 0.64], [0.17, 0.77], [0.15, 0.6], [0.11, 0.17, 0.68], [0.25, 0.86, 0.94]]
)
def test_strays_up_to_the_end_of_the_wait_trip_nothing_on_four_uneven_teeth(phases, hz):
    for tooth in range(2):  # the other two are alike
        for edge in range(2, 20):
            rig = with_strays("4 uneven", hz, tooth, edge, phases)
            assert not closes_wrongly(rig, "4 uneven", hz), (tooth, edge)


@pytest.mark.parametrize(
    "pitches", [(0.7, 0.7, 1.3, 1.3), (1.22, 0.78, 1.22, 0.78), (1.15, 0.85), (1.3, 0.8, 0.9)]
)
@pytest.mark.parametrize("share", [OVERSPEED, 1.35, 1.5, 2])
def test_a_jump_on_uneven_teeth_that_are_not_learned_is_not_taken_for_strays(pitches, share):
    teeth = len(pitches)
    for edge in range(2 * teeth, 4 * teeth):
        assert after_a_jump(pitches, share, edge, teeth).relays & relays(6), edge


def after_a_jump(pitches, share, edge, given):
    rises_ns = with_jump(np.cumsum(np.resize(pitches, 120)) * 20e6 / share, edge, 1 / share)
    rig = playing(rises_ns, {"input.pulses_per_rev": given})
    rig.board.pass_ns = 2_000_000
    rig.board.run_until(round(rises_ns[edge - 1 + 2 * len(pitches) + 10]))
    return rig


@pytest.mark.parametrize("share", [OVERSPEED, 1.35])
@pytest.mark.parametrize(
    "pitches", [(1.22, 0.78) * 2, (0.71, 1.13, 1.09, 1.07), (1.09, 0.82, 1.09)]
)
def test_an_overspeed_trips_on_uneven_teeth_with_no_number_of_teeth_set(pitches, share):
    for edge in range(20, 28):
        assert ever_closed(after_a_jump(pitches, share, edge, 0)) & relays(6), edge


@pytest.mark.parametrize(
    "pitches", [(0.88, 1.12), (0.86, 1.24, 0.98, 0.92), (0.99, 0.89, 1.08, 1.15, 0.89)]
)
def test_a_few_uneven_teeth_trip_nothing_between_the_wait_and_the_first_lesson(pitches):
    for tooth in range(len(pitches)):
        rig = after_a_jump(np.roll(pitches, tooth), 1, 40, len(pitches))
        assert ever_closed(rig) == relays(5), tooth


@pytest.mark.parametrize("missing", [1, 2])
@pytest.mark.parametrize("name", ["12+1", "4 uneven"])
def test_a_dropout_in_the_first_turns_trips_nothing(name, missing):
    for tooth in range(teeth_of(name)):
        for edge in range(1 + tooth % 3, 12, 3):
            rises_ns = np.delete(rises_after(name, 50, tooth), range(edge, edge + missing))
            assert not closes_wrongly(powered_up(name, 50, rises_ns), name, 50), (tooth, edge)


@pytest.mark.parametrize("hz", RATES)
@pytest.mark.parametrize(("name", "setpoint"), [("36-2-2-2", "115%"), ("36-2-1", "105%")])
def test_gaps_trip_nothing_whichever_tooth_comes_first(name, setpoint, hz):
    for tooth in range(hz % 2, teeth_of(name), 2):
        rig = powered_up(name, hz, rises_after(name, hz, tooth), {"relays.j6.setpoint": setpoint})
        closes_wrongly(rig, name, hz)
        assert rig.relay_history() == [relays(5)], tooth


@pytest.mark.parametrize("hz", [18_500, 20_000, 25_000])
def test_gaps_are_learned_where_the_teeth_between_them_are_too_fast_to_judge(hz):
    for tooth in range(0, 30, 2):
        rig = powered_up("36-2-2-2", hz, rises_after("36-2-2-2", hz, tooth))
        rig.run(0.02)
        assert rig.relay_history() == [relays(5)], tooth
        assert fast_hz(rig) == pytest.approx(hz, rel=1e-3)


@pytest.mark.parametrize("trip_gate_ms", [20, 90, 300])
def test_gaps_trip_nothing_through_a_long_trip_gate(trip_gate_ms):
    rises_ns = rises_after("36-2-2-2", 750, 3)
    rig = powered_up("36-2-2-2", 750, rises_ns, {"input.trip_gate_ms": trip_gate_ms})
    rig.run(0.7)
    assert rig.relay_history() == [relays(5)]


@pytest.mark.parametrize("hz", [2, 325, 15_000])
@pytest.mark.parametrize(
    ("name", "given"),
    [*((name, teeth_of(name)) for name in WHEELS), ("60-2", 60), ("36-2-2-2", 36)],
)
def test_an_overspeed_from_power_up_trips_within_two_turns_and_ten_periods(name, given, hz):
    teeth = teeth_of(name)
    true_hz = OVERSPEED * hz * min(teeth / given, 1)
    for tooth in range(0, teeth, 1 + teeth // 8):
        rises_ns = rises_after(name, true_hz, tooth)
        rig = powered_up(name, hz, rises_ns, {"input.pulses_per_rev": given})
        rig.run(0.001 + (2 * teeth + 10) / true_hz + rig.board.pass_ns / 1e9)
        assert ever_closed(rig) & relays(6), tooth


@pytest.mark.parametrize("hz", [50, 2000])
@pytest.mark.parametrize("name", ["24", "60-2"])
def test_dropouts_from_power_up_do_not_put_the_trip_off(name, hz):
    rises_ns = rises_after(name, OVERSPEED * hz, 0)
    for seed in range(20):
        dropped = np.cumsum(np.random.default_rng(seed).integers(4, 8, 40))
        rig = powered_up(name, hz, np.delete(rises_ns, dropped))
        rig.run(0.001 + (2 * teeth_of(name) + 10) / (OVERSPEED * hz))
        assert ever_closed(rig) & relays(6), seed


def test_an_even_wheel_is_believed_after_one_turn():
    rises_ns = rises_after("24", OVERSPEED * 50, 0)
    rig = powered_up("24", 50, rises_ns)
    rig.run(1)
    assert closing_time_ns(rig, 6) < rises_ns[24 + 4]


@pytest.mark.parametrize(
    "settings",
    [{"input.ride_through": False}, {"input.pulses_per_rev": 0}, {"input.pulses_per_rev": 256}],
)
def test_no_relay_waits_without_riding_through_nor_on_steady_edges_with_no_teeth_or_many(settings):
    rises_ns = rises_after("24", OVERSPEED * 50, 0)
    rig = powered_up("24", 50, rises_ns, settings)
    rig.board.run_until(round(rises_ns[4]))
    assert rig.relays == relays(5, 6)


@pytest.mark.parametrize(("share", "history"), [(0.2, [relays(6)]), (1, [relays(6)]), (1.3, [])])
def test_an_inverted_trip_relay_is_energised_only_for_a_speed_that_is_safe(share, history):
    settings = {"relays.j6.inverted": True}
    rig = powered_up("36-2-2-2", 750, rises_after("36-2-2-2", share * 750, 3), settings)
    rig.run(0.15)  # under a turn at the lowest of these speeds
    states = [0, *(state & relays(6) for state in rig.relay_history())]
    assert [after for before, after in pairwise(states) if after != before] == history


def test_a_new_number_of_teeth_while_running_trips_nothing():
    for tooth in range(30):
        # Counted as 36, the teeth read 120 % of this rating, so J6 is off until the change.
        settings = {"input.pulses_per_rev": 36, "relays.j6.mode": "off"}
        rig = powered_up("36-2-2-2", 150, rises_after("36-2-2-2", 150, tooth), settings)
        rig.run(1)
        rig.set("input.pulses_per_rev", 30)
        rig.set("relays.j6.mode", OVER)
        rig.run(1)
        assert ever_closed(rig) == relays(5), tooth
        assert fast_hz(rig) == pytest.approx(150, rel=1e-3)


def test_a_new_number_of_teeth_opens_no_relay():
    rig = powered_up("24", 50, rises_after("24", OVERSPEED * 50, 0))
    rig.run(1)
    rig.set("input.pulses_per_rev", 12)
    assert set(watch(rig, 1, lambda rig: rig.relays)) == {relays(5, 6)}


@pytest.mark.parametrize(
    ("before", "key", "value"),
    [("both", "input.gate_ms", 60), ("square", "input.mode", SINE), ("square", "profile", CT03)],
)
def test_a_square_input_that_never_turned_holds_no_relay_of_another_input(before, key, value):
    settings = {"input.pulses_per_rev": 36, "input.mode": before, "relays.j6.setpoint": "10%"}
    rig = playing([], settings)
    rig.run(0.1)
    rig.set(key, value)
    rig.run(0.1)
    for channel in (SINE_CHANNEL, CURRENT_CHANNEL):
        rig.wiring.voltages[channel] = lambda times_s: 1.65 + 1.5 * np.sin(2 * np.pi * 62 * times_s)
    rig.run(0.3)
    assert rig.relays & relays(6)


def test_a_stray_that_ends_the_first_lesson_leaves_the_widths_at_their_teeth():
    for tooth in range(13):
        for phase in (0.8, 0.9):
            assert not closes_wrongly(with_strays("12+1", 50, tooth, 25, [phase]), "12+1", 50)


@pytest.mark.parametrize("phases", [[0.36], [0.21, 0.57, 0.72]])
def test_strays_beside_an_extra_tooth_are_not_the_first_reading_of_a_fast_wheel(phases):
    for edge in range(14, 19):
        rig = with_strays("12+1", 15_000, 3, edge, phases)
        assert not closes_wrongly(rig, "12+1", 15_000), edge


@pytest.mark.parametrize("tooth", range(13))
def test_a_turn_that_comes_in_one_pass_does_not_pass_for_an_even_one(tooth):
    """A turn takes 10 ms, and the wheel must be learned within two turns and 9 edges."""
    rig = powered_up("12+1", 1300, rises_after("12+1", 1300, tooth))
    rig.board.run_until(MS // 2)
    rig.board.stall(10 * MS)
    rig.board.run_until(28 * MS)
    assert rig.board.unit.reading.learned
    assert not closes_wrongly(rig, "12+1", 1300)
