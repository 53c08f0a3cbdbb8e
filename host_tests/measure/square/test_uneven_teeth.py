"""Wheels that are far from even, whether the number of teeth is right, wrong or not set."""

from itertools import pairwise

import numpy as np
import pytest

from host_tests.rigs.analog import fast_hz
from host_tests.rigs.bench import relays
from host_tests.rigs.wheels import BRAKES_AND_TRIPS, ever_closed, playing

RATED_HZ = 50
EDGES, SETTLED_EDGES = 250, 60
SEEDS = range(25)
GIVEN = ["right", "none", "wrong"]
EXTRA_TOOTH = {"4+1": (1, 1, 1, 0.25, 0.75), "12+1": (*[1] * 11, 0.33, 0.67)}


class Machine:
    """A wheel of these pitches beside a unit, with a time for each edge that a test may change."""

    def __init__(self, pitches, given="right"):
        self.teeth = len(pitches)
        self._given = {"right": self.teeth, "none": 0, "wrong": self.teeth + 1}[given]
        self._periods_ns = np.resize(pitches, EDGES) / np.mean(pitches) * 1e9 / RATED_HZ

    def rises_ns(self, jump_edge=0, share=1):
        edges = np.arange(len(self._periods_ns))
        return np.cumsum(self._periods_ns / np.where(edges < jump_edge, 1, share))

    def run(self, rises_ns, last_edge, strays_ns=()):
        rig = playing(rises_ns, {"input.pulses_per_rev": self._given}, strays_ns)
        rig.board.pass_ns = 4_000_000
        rig.board.run_until(round(rises_ns[last_edge]) + rig.board.pass_ns)
        return rig

    def with_strays(self, edge, phases):
        rises_ns = self.rises_ns()
        strays_ns = np.interp(edge + np.sort(phases), np.arange(len(rises_ns)), rises_ns)
        return self.run(rises_ns, edge + 2 * self.teeth + 20, strays_ns)

    def with_dropout(self, edge, missing):
        rises_ns = np.delete(self.rises_ns(), range(edge, edge + missing))
        return self.run(rises_ns, edge + 2 * self.teeth + 20)

    def trips_in_time(self, edge, share):
        """Within two turns and ten periods of a jump to this share of the rated speed."""
        turn = max(self.teeth, self._given)
        rig = self.run(self.rises_ns(edge, share), edge - 1 + 2 * turn + 10)
        return ever_closed(rig) & relays(6)


def random_machine(seed, given, most_teeth=8):
    """Its teeth are up to 30 % too wide or too narrow."""
    random = np.random.default_rng([seed, GIVEN.index(given)])
    spread = random.uniform(0.05, 0.3)
    pitches = 1 + random.uniform(-spread, spread, random.integers(2, most_teeth + 1))
    return Machine(pitches, given), random


@pytest.mark.parametrize("most_teeth", [8, 40])
@pytest.mark.parametrize("given", GIVEN)
def test_rated_speed_closes_no_brake_and_no_trip_from_power_up_on(given, most_teeth, seeds=SEEDS):
    for seed in seeds:
        machine, _ = random_machine(seed, given, most_teeth)
        rig = machine.run(machine.rises_ns(), SETTLED_EDGES + 2 * machine.teeth)
        assert ever_closed(rig) == relays(5), seed


@pytest.mark.parametrize("most_teeth", [8, 40])
@pytest.mark.parametrize("given", GIVEN)
def test_a_jump_past_the_setpoint_trips_in_time(given, most_teeth, seeds=SEEDS):
    for seed in seeds:
        machine, random = random_machine(seed, given, most_teeth)
        share = random.choice([1.15 * 1.05, 1.35, 1.5, 2, 3])
        assert machine.trips_in_time(random.integers(SETTLED_EDGES), share), seed


@pytest.mark.parametrize("given", GIVEN)
def test_strays_move_no_relay(given, seeds=SEEDS):
    for seed in seeds:
        machine, random = random_machine(seed, given)
        phases = random.uniform(0.05, 0.95, random.integers(1, 4))
        rig = machine.with_strays(random.integers(SETTLED_EDGES), phases)
        assert not ever_closed(rig) & BRAKES_AND_TRIPS, seed


def test_strays_just_after_the_first_lesson_leave_the_widths_at_their_teeth():
    for edge in range(14, 22):
        machine = Machine((0.8, 1.11, 1.1, 0.92, 1.14, 1.03, 0.97, 0.93))
        assert ever_closed(machine.with_strays(edge, [0.27, 0.38, 0.52])) == relays(5), edge


@pytest.mark.parametrize("given", GIVEN)
def test_a_missing_pulse_moves_no_relay(given, seeds=SEEDS):
    for seed in seeds:
        machine, random = random_machine(seed, given)
        rig = machine.with_dropout(random.integers(1, SETTLED_EDGES), 1)
        assert not ever_closed(rig) & BRAKES_AND_TRIPS, seed


@pytest.mark.parametrize("given", ["none", "wrong"])
def test_teeth_that_cannot_be_learned_are_read_by_their_mean_and_show_as_noisy(given):
    machine = Machine((0.8, 1.25, 0.9, 1.05), given)
    for last_edge in range(40, 44):
        rig = machine.run(machine.rises_ns(), last_edge)
        assert fast_hz(rig) == pytest.approx(RATED_HZ, rel=1e-3)
        assert rig.board.unit.reading.noisy


@pytest.mark.parametrize("given", ["none", "wrong"])
@pytest.mark.parametrize("share", [0.3, 1.5])
@pytest.mark.parametrize("pitches", [(0.65, 1.3, 0.9, 1.15), (0.7, 1.4, 0.8, 1.1)])
def test_the_reading_follows_though_one_tooth_is_twice_another(pitches, share, given):
    machine = Machine(pitches, given)
    rig = machine.run(machine.rises_ns(SETTLED_EDGES, share), SETTLED_EDGES + 30)
    assert fast_hz(rig) == pytest.approx(RATED_HZ * share, rel=1e-3)


@pytest.mark.parametrize("given", GIVEN)
def test_no_shape_freezes_the_reading(given, seeds=SEEDS):
    """It may be off by the share of teeth that pass for strays, but it moves with the speed."""
    shares = np.minimum(1.01 ** (np.arange(EDGES) - SETTLED_EDGES), 2)
    for seed in seeds:
        random = np.random.default_rng(seed)
        machine = Machine(random.uniform(0.5, 1.5, random.integers(3, 14)), given)
        rig = machine.run(machine.rises_ns(SETTLED_EDGES, shares), shares.argmax() + 10)
        assert fast_hz(rig) > 1.2 * RATED_HZ, seed


def test_every_edge_is_believed_as_soon_as_riding_through_is_switched_off():
    machine = Machine((0.8, 1.25, 0.9, 1.05), "wrong")
    rises_ns = machine.rises_ns(SETTLED_EDGES, 1.5)
    rig = machine.run(rises_ns, SETTLED_EDGES - 10)
    rig.set("input.ride_through", 0)
    rig.board.run_until(round(rises_ns[SETTLED_EDGES + 1]) + rig.board.pass_ns)
    assert fast_hz(rig) == pytest.approx(1.5 * RATED_HZ / 1.25, rel=1e-3)


@pytest.mark.parametrize("name", EXTRA_TOOTH)
def test_an_extra_tooth_brakes_nothing_whichever_tooth_comes_first(name):
    for tooth in range(len(EXTRA_TOOTH[name])):
        machine = Machine(np.roll(EXTRA_TOOTH[name], tooth))
        assert ever_closed(machine.run(machine.rises_ns(), SETTLED_EDGES)) == relays(5), tooth


def test_a_dozen_very_uneven_teeth_brake_nothing_before_they_are_learned():
    machine = Machine((0.73, 1.22, 1.29, 1.21, 1.3, 0.64, 0.63, 1.02, 0.78, 1.28, 0.91))
    assert ever_closed(machine.run(machine.rises_ns(), SETTLED_EDGES)) == relays(5)


@pytest.mark.parametrize("share", [1.15 * 1.05, 1.5, 2])
@pytest.mark.parametrize("pitches", [*EXTRA_TOOTH.values(), (1, 1, 2)])
def test_a_jump_trips_in_time_beside_an_extra_tooth_or_a_gap(pitches, share):
    for edge in range(0, SETTLED_EDGES, 4):
        assert Machine(pitches).trips_in_time(edge, share), edge


@pytest.mark.parametrize("pitches", [(1, 1, 1, 1), (0.8, 1.25, 0.9, 1.05), EXTRA_TOOTH["4+1"]])
def test_a_slow_wheel_of_few_teeth_brakes_once_it_has_shown_its_shape(pitches):
    machine = Machine(pitches)
    last_edge = 10 if len(set(pitches)) == 1 else 26  # an even turn, or a lesson of four
    assert machine.run(machine.rises_ns(0, 0.7), last_edge).relays == relays(4)


def test_a_crawling_wheel_of_few_teeth_brakes_at_its_first_readings():
    machine = Machine((0.8, 1.25, 0.9, 1.05))
    assert machine.run(machine.rises_ns(0, 0.15), 7).relays == relays(2, 3, 4)


def test_a_stop_in_the_first_turns_brakes_at_once():
    machine = Machine((0.8, 1.25, 0.9, 1.05))
    rises_ns = machine.rises_ns()[:8]
    rig = playing(rises_ns, {"input.pulses_per_rev": 4})
    rig.board.run_until(round(rises_ns[-1] + 4 * 1.25e9 / RATED_HZ) + 2_000_000)
    assert rig.relays & relays(4)


def resumed(seed, share, silence_ns=500e6):
    """A learned wheel falls silent, and then comes back at any tooth, turning either way."""
    random = np.random.default_rng(seed)
    spread = random.uniform(0.05, 0.3)
    pitches = 1 + random.uniform(-spread, spread, random.choice([2, 3, 4, 5, 6, 8, 12, 16, 24]))
    machine = Machine(pitches)
    before_ns = machine.rises_ns()[: 100 + seed % 7]
    pitches = np.roll(pitches[:: random.choice([1, -1])], random.integers(len(pitches)))
    after_ns = before_ns[-1] + silence_ns + Machine(pitches).rises_ns(0, share)
    return machine, np.append(before_ns, after_ns), len(before_ns)


def test_a_signal_that_comes_back_at_any_tooth_moves_each_relay_once(seeds=SEEDS):
    for seed in seeds:
        machine, rises_ns, back = resumed(seed, 1)
        rig = machine.run(rises_ns, back + 100)
        states = rig.relay_history(rises_ns[back])
        assert states[-1] == relays(5), seed
        closings = [new & ~old for old, new in pairwise([relays(2, 3, 4), *states])]
        assert not any(closing & BRAKES_AND_TRIPS for closing in closings), seed


def test_a_signal_that_comes_back_at_overspeed_trips_in_time(seeds=SEEDS):
    for seed in seeds:
        machine, rises_ns, back = resumed(seed, 1.15 * 1.05)
        assert machine.run(rises_ns, back + 2 * machine.teeth + 10).relays & relays(6), seed


def test_the_highest_value_outlasts_a_lesson_after_a_silence():
    machine = Machine((0.8, 1.25, 0.9, 1.05))
    rises_ns = machine.rises_ns(SETTLED_EDGES, np.where(np.arange(EDGES) < 100, 1.25, 1))
    rises_ns[130:] += 500e6
    assert machine.run(rises_ns, 200).live().highest >= 1.24 * RATED_HZ


@pytest.mark.parametrize("pitches", [(1,) * 3, (1,) * 8, (1,) * 16, (1.22, 0.78, 1.22, 0.78)])
def test_a_short_burst_does_not_pass_for_two_turns(pitches):
    machine = Machine(pitches)
    rises_ns = machine.rises_ns()
    burst_ns = rises_ns[100] + 3e6 + np.linspace(0, 0.85e6, 2 * machine.teeth + 2)
    assert ever_closed(machine.run(rises_ns, 120, burst_ns)) == relays(5)


def test_strays_now_and_then_on_rough_teeth_are_not_strays_that_go_on():
    machine = Machine((1.07, 0.96, 1.03, 0.92, 1.05, 0.97), "none")
    rises_ns = machine.rises_ns()
    for apart in range(8, 14):
        edges = np.add.outer(SETTLED_EDGES + apart * np.arange(6), [0.2, 0.6]).ravel()
        strays_ns = np.interp(edges, np.arange(EDGES), rises_ns)
        assert ever_closed(machine.run(rises_ns, 160, strays_ns)) == relays(5), apart


def test_a_stray_just_before_an_edge_does_not_pass_for_a_rough_tooth():
    machine = Machine((1.02, 0.98, 1.02, 0.98), "none")
    for edge in (SETTLED_EDGES, SETTLED_EDGES + 1):
        for phase in np.arange(0.84, 0.94, 0.005):
            assert ever_closed(machine.with_strays(edge, [phase])) == relays(5), (edge, phase)


def test_a_stray_at_the_same_place_in_two_turns_is_no_extra_tooth_of_an_even_wheel():
    machine = Machine((1,) * 8)
    rises_ns = machine.rises_ns()
    for edge in range(SETTLED_EDGES, SETTLED_EDGES + 16):
        strays_ns = np.interp([edge + 0.5, edge + 7.5], np.arange(EDGES), rises_ns)
        rig = machine.run(rises_ns, edge + 30, strays_ns)
        assert rig.live().highest == pytest.approx(RATED_HZ, rel=0.02), edge


def test_a_stray_just_after_a_late_tooth_is_no_guess_before_a_turn_has_passed():
    machine = Machine((1, 1.01, 1, 1.01, 0.99, 1, 0.99, 1, 0.99, 1.01, 1.01, 1.01)[4:])
    for edge in range(14, 24):
        strays_ns = np.interp([10.3, 10.6, edge + 0.75], np.arange(EDGES), machine.rises_ns())
        assert ever_closed(machine.run(machine.rises_ns(), 60, strays_ns)) == relays(5), edge
