"""A disturbance in each of a wheel's first two turns, so that neither shows its shape alone."""

from array import array
from itertools import product

import numpy as np
import pytest

from host_tests.rigs.analog import fast_hz
from host_tests.rigs.bench import relays
from host_tests.rigs.first_turns import OVERSPEED, PITCHES, disturbed, run, turning
from host_tests.rigs.wheels import ever_closed
from utach.buffers import new_words
from utach.measure.square import first_turns, overlay, track

DISTURBANCES = [1, 2, [0.4], [0.2, 0.45, 0.8]]
PAIRS = pytest.mark.parametrize(("first", "second"), [*product(DISTURBANCES, repeat=2)], ids=str)


def twice_disturbed(rises_ns, first_edge, first, second_edge, second):
    rises_ns, later_ns = disturbed(rises_ns, second_edge, second)
    rises_ns, strays_ns = disturbed(rises_ns, first_edge, first)
    return rises_ns, np.concatenate([strays_ns, later_ns])


@PAIRS
@pytest.mark.parametrize(
    ("name", "hz", "edges"),
    [("12-2", 50, (5, 14)), ("36-2-2-2", 750, (7, 52)), ("36-2-2-2", 12_000, (23, 35))],
)
def test_gaps_that_read_as_overspeed_trip_nothing(name, hz, edges, first, second):
    teeth = len(PITCHES[name])
    rises_ns = turning(PITCHES[name], hz)
    signal = twice_disturbed(rises_ns, edges[0], first, edges[1], second)
    rig = run(teeth, hz, *signal, rises_ns[4 * teeth])
    assert ever_closed(rig) == relays(5)
    assert fast_hz(rig) == pytest.approx(hz, rel=1e-3)


@PAIRS
def test_an_extra_tooth_hides_no_overspeed(first, second):
    """Taken for a stray, it would make 121 % read as 111 %."""
    rises_ns = turning(PITCHES["12+1"], OVERSPEED * 50)
    rises_ns, strays_ns = twice_disturbed(rises_ns, 8, first, 17, second)
    assert ever_closed(run(13, 50, rises_ns, strays_ns, rises_ns[2 * 13 + 9])) & relays(6)


@pytest.mark.parametrize(("name", "every"), [("12-2", 11), ("36-2-2-2", 13)])
def test_gaps_are_learned_and_kept_while_dropouts_go_on_from_power_up(name, every):
    teeth = len(PITCHES[name])
    rises_ns = np.delete(turning(PITCHES[name], 50, turns=15), slice(5, None, every))
    rig = run(teeth, 50, rises_ns, (), rises_ns[-1])
    assert (ever_closed(rig), rig.board.unit.reading.noisy) == (relays(5), True)
    assert fast_hz(rig) == pytest.approx(50, rel=1e-3)


def test_an_extra_tooth_hides_no_overspeed_while_strays_go_on_from_power_up():
    rises_ns = turning(PITCHES["12+1"], OVERSPEED * 50)
    periods = np.arange(4, 100, 10)
    strays_ns = np.interp(periods + periods * 0.037 % 0.7 + 0.15, range(len(rises_ns)), rises_ns)
    assert ever_closed(run(13, 50, rises_ns, strays_ns, rises_ns[2 * 13 + 9])) & relays(6)


@pytest.mark.parametrize(("long_periods", "edges"), [([6, 13, 20, 22], 29), ([2, 9, 16, 18], 39)])
def test_dropouts_that_are_placed_like_the_gap_of_a_12_2_wheel_hide_no_overspeed(
    long_periods, edges
):
    """A third turn belies them: at once if it came before them, else when it comes."""
    pitches = np.ones(60)
    pitches[long_periods] = 2, 3, 2, 3
    rises_ns = np.cumsum(pitches) * 1e9 / (OVERSPEED * 50)
    assert ever_closed(run(10, 50, rises_ns, (), rises_ns[edges])) & relays(6)


def test_a_long_silence_leaves_room_to_add_ten_intervals_in_a_small_int():
    """A larger sum would allocate, and so crash a board."""
    intervals = np.resize([1000, 1000, 3000, 1000, 450, 550, 1000], 30)
    intervals[20] = (1 << 30) - 1
    stamps = array("i", np.resize(np.cumsum(intervals) % (1 << 30), track.RING))
    state, history = new_words(track.TRACK_WORDS), new_words(512)
    state[track.NEWEST], state[track.SENSE] = len(intervals) - 1, 1
    assert first_turns.find(state, stamps, history, 12, len(intervals)) == overlay.NO_TURN
    assert 3000 < max(history) < (1 << 30) // 10
