"""Whatever came before, a clean signal reads true again. No wrong pace may explain it for good."""

import numpy as np
import pytest

from host_tests.rigs.analog import fast_hz
from host_tests.rigs.bench import relays
from host_tests.rigs.first_turns import PITCHES, TRIPS, disturbed, run, turning, with_jump
from host_tests.rigs.wheels import ever_closed

WHEELS = PITCHES | {
    "2": (1, 1),
    "3": (1, 1, 1),
    "4": (1, 1, 1, 1),
    "3 uneven": (1.3, 0.9, 0.8),
    "4-1": (2, 1, 1),
    "5-2": (3, 1, 1),
    "6-2": (3, 1, 1, 1),
    "8-1": (2, *[1] * 6),
    "36-1": (2, *[1] * 34),
}
BY_EDGES = [(name, len(WHEELS[name])) for name in WHEELS]
BY_PITCHES = [(name, sum(WHEELS[name])) for name in ("4-1", "5-2", "6-1", "6-2", "8-1", "12-2")]


def at_rated(name, teeth, hz, turns, first_tooth=0):
    """With the missing teeth counted, it is the pitches that come at this rate."""
    pitches = WHEELS[name]
    return turning(pitches, hz * len(pitches) / teeth, first_tooth, turns)


def fast_readings(teeth, hz, rises_ns, strays_ns, edges):
    """Return the fast reading at each of these edges."""
    rig = run(teeth, hz, rises_ns, strays_ns, rises_ns[edges[0]])
    readings = []
    for edge in edges:
        rig.board.run_until(round(rises_ns[edge]))
        readings.append(fast_hz(rig))
    return readings


@pytest.mark.parametrize(("name", "teeth"), BY_EDGES + BY_PITCHES)
def test_the_reading_is_true_again_after_noise_with_a_jump_in_it(name, teeth):
    edges = len(WHEELS[name])
    for seed in range(8):
        random = np.random.default_rng(seed)
        start = max(6 * edges, 60) * random.integers(2)
        end = start + random.choice([4, 10, 40])
        rises_ns = at_rated(name, teeth, 50, end // edges + 8, random.integers(edges))
        rises_ns = with_jump(rises_ns, (start + end) // 2, random.choice([0.5, 1, 1.5, 2, 3]))
        strays_ns = np.sort(
            random.uniform(*rises_ns[[start, end]], random.integers(2 * (end - start)))
        )
        rises_ns = np.delete(rises_ns, random.integers(start, end, (end - start) // 4))
        readings = fast_readings(teeth, 50, rises_ns, strays_ns, range(-13, -1))
        assert readings == pytest.approx([50] * 12, rel=0.01), seed


@pytest.mark.parametrize("factor", [1.5, 2, 3])
@pytest.mark.parametrize(
    ("name", "teeth"),
    [("2", 2), ("3", 3), ("3 uneven", 3), ("4-1", 3), ("6-2", 4), ("4-1", 4), ("12-2", 12)],
)
def test_a_slower_wheel_is_not_the_old_one_with_teeth_gone(name, teeth, factor):
    for edge in range(60, 60 + len(WHEELS[name])):
        rises_ns = at_rated(name, teeth, 50, 130 // len(WHEELS[name]))
        rises_ns = with_jump(np.delete(rises_ns, edge - 2), edge, factor)
        readings = fast_readings(teeth, 50, rises_ns, (), range(120, 140))
        assert readings == pytest.approx([50] * 20, rel=0.01), edge


@pytest.mark.parametrize(("name", "teeth", "factor"), [("4-1", 4, 1 / 2), ("6-2", 6, 1 / 3)])
def test_the_teeth_of_a_fast_wheel_are_not_strays_in_a_slower_one(name, teeth, factor):
    for edge in range(60, 60 + len(WHEELS[name])):
        rises_ns = with_jump(at_rated(name, teeth, 18_000, 200), edge, factor)
        assert fast_readings(teeth, 18_000, rises_ns, (), [500]) == pytest.approx([18_000], 0.01)


@pytest.mark.parametrize(
    ("name", "teeth", "phases"), [("4-1", 4, [0.53, 0.83]), ("5-2", 5, [0.105, 0.677, 0.755])]
)
def test_strays_in_a_gap_of_a_wheel_with_few_teeth_brake_nothing(name, teeth, phases):
    rises_ns = at_rated(name, teeth, 50, 30)
    for edge in range(50, 53):
        rig = run(teeth, 50, *disturbed(rises_ns, edge, phases), rises_ns[-1])
        assert ever_closed(rig) == relays(5), edge


@pytest.mark.parametrize("factor", [0.8, 1.25])
def test_a_jump_between_the_turns_of_a_lesson_does_not_skew_the_widths(factor):
    for edge in range(178, 188):
        rises_ns = with_jump(at_rated("36-1", 35, 50, 9), edge, factor)
        readings = fast_readings(35, 50, rises_ns, (), range(edge + 5, edge + 100))
        assert readings == pytest.approx([50] * 95, rel=0.01), edge


def test_a_jump_between_the_first_turns_of_few_teeth_does_not_make_a_trip_chatter():
    for edge in range(7, 12):
        rises_ns = with_jump(at_rated("4 uneven", 4, 1.21 * 50, 9), edge, 1 / 1.21)
        rig = run(4, 50, rises_ns, (), rises_ns[-1])
        tripped = [bool(state & relays(6)) for state in rig.relay_history()]
        assert tripped == sorted(tripped) and tripped[-1], edge


@pytest.mark.parametrize("name", ["6-1", "12-2", "36-2-2-2"])
def test_gaps_are_kept_through_a_stop_and_a_start_that_is_too_quick_to_learn_from(name):
    teeth = len(WHEELS[name])
    periods_ns = np.diff(at_rated(name, teeth, 50, 16), prepend=0)
    run_up = np.sqrt(np.arange(1, 21) / 20)  # of the speed, at a constant torque
    for stop in range(8 * teeth, 9 * teeth, 1 + teeth // 10):
        stretched_ns = periods_ns.copy()
        stretched_ns[stop - 20 : stop + 20] /= np.concatenate([run_up[::-1], run_up])
        stretched_ns[stop] += 1e9
        rises_ns = np.cumsum(stretched_ns)
        rig = run(teeth, 50, rises_ns, (), rises_ns[-1])
        assert (ever_closed(rig) & TRIPS, rig.relays) == (0, relays(5)), stop


@pytest.mark.parametrize(("name", "every"), [("4 uneven", 3), ("4+1", 5)])
def test_dropouts_in_a_rhythm_do_not_slow_a_wheel_that_is_learned(name, every):
    teeth = len(WHEELS[name])
    for first in range(100, 100 + teeth):
        rises_ns = np.delete(at_rated(name, teeth, 50, 30), range(first, first + 14, every))
        assert ever_closed(run(teeth, 50, rises_ns, (), rises_ns[-1])) == relays(5), first
