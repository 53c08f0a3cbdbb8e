"""Strays and dropouts before a wheel is learned, which spoil its first lesson or pass for it."""

import numpy as np
import pytest

from host_tests.rigs.analog import fast_hz, watch, worst_error
from host_tests.rigs.bench import MS, relays
from host_tests.rigs.first_turns import OVERSPEED, PITCHES, TRIPS, disturbed, run, turning
from host_tests.rigs.wheels import BRAKES_AND_TRIPS, closing_time_ns, ever_closed, playing


@pytest.mark.parametrize("disturbance", [1, 2, [0.4], [0.2, 0.45, 0.8]], ids=str)
@pytest.mark.parametrize(
    ("name", "hz"), [("36-2-2-2", 750), ("36-2-2-2", 15_000), ("12-2", 0.7), ("6-1", 325)]
)
def test_gaps_that_read_as_overspeed_trip_nothing(name, hz, disturbance):
    teeth = len(PITCHES[name])
    for edge in range(1, 3 * teeth + 9, 1 + teeth // 9):
        rises_ns = turning(PITCHES[name], hz, first_tooth=edge // 2)
        rig = run(teeth, hz, *disturbed(rises_ns, edge, disturbance), rises_ns[5 * teeth + 15])
        assert not ever_closed(rig) & TRIPS, edge
        assert fast_hz(rig) == pytest.approx(hz, rel=1e-3), edge


@pytest.mark.parametrize("phase", [0.03, 0.06, 0.09, 0.91, 0.94, 0.97])
def test_a_stray_just_inside_a_first_gap_trips_nothing(phase):
    for tooth in range(1, 10, 2):
        rises_ns = turning(PITCHES["12-2"], 50, tooth)
        for edge in (9 - tooth, 19 - tooth):
            rig = run(10, 50, *disturbed(rises_ns, edge, [phase]), rises_ns[50])
            assert ever_closed(rig) == relays(5), (tooth, edge)


@pytest.mark.parametrize(("before_gap", "phases"), [(1, [0.14, 0.48]), (0, [0.06, 0.14])])
def test_a_lesson_that_begins_at_a_stray_spoils_no_widths(before_gap, phases):
    for tooth in range(10):
        rises_ns = turning(PITCHES["12-2"], 50, tooth)
        edge = 49 - tooth - before_gap
        rig = run(10, 50, *disturbed(rises_ns, edge, phases), rises_ns[edge - 2])
        assert worst_error(watch(rig, 0.9), 50) < 0.02, tooth


def test_strays_while_a_wheel_of_few_teeth_waits_for_its_lesson_trip_nothing():
    rises_ns = turning(PITCHES["4+1"], 50)
    for edge in range(15, 25):
        rig = run(5, 50, *disturbed(rises_ns, edge, [0.3, 0.65]), rises_ns[45])
        assert ever_closed(rig) == relays(5), edge


@pytest.mark.parametrize("disturbance", [1, [0.6], [0.2, 0.45, 0.8]], ids=str)
@pytest.mark.parametrize("name", ["12+1", "4 uneven", "36-2-2-2"])
def test_an_overspeed_trips_within_two_turns_and_ten_periods(name, disturbance):
    teeth = len(PITCHES[name])
    rises_ns = turning(PITCHES[name], OVERSPEED * 50)
    for edge in range(1, 2 * teeth + 9, 1 + teeth // 9):
        if name == "12+1" and disturbance == 1 and edge % teeth == 0:
            continue  # without its extra tooth, that turn is one of an even wheel at 111 %
        rig = run(teeth, 50, *disturbed(rises_ns, edge, disturbance), rises_ns[2 * teeth + 9])
        assert ever_closed(rig) & relays(6), edge


@pytest.mark.parametrize("second", [[0.5], 1, 2], ids=str)
def test_two_disturbances_on_an_even_wheel_are_not_its_shape(second):
    rises_ns = turning([1] * 12, OVERSPEED * 50)
    for edge in [*range(5, 12), *range(19, 26)]:  # not a turn after the first
        kept_ns, strays_ns = disturbed(rises_ns, edge, second)
        rig = run(12, 50, np.delete(kept_ns, 3), strays_ns, rises_ns[2 * 12 + 9])
        assert ever_closed(rig) & relays(6), edge


def test_two_dropouts_side_by_side_on_an_even_wheel_are_not_its_shape():
    for first in range(1, 8):
        for second in range(first + 14, 24):  # not a turn after the first
            pitches = np.ones(40)
            pitches[[first, first + 1, second]] = 2
            rises_ns = np.cumsum(pitches) * 1e9 / (OVERSPEED * 50)
            rig = run(8, 50, rises_ns, (), rises_ns[2 * 8 + 9])
            assert ever_closed(rig) & relays(6), (first, second)


@pytest.mark.parametrize("teeth", [8, 24])
def test_dropouts_a_turn_apart_that_passed_for_gaps_are_given_up(teeth):
    """Those of the first two turns repeat. Later ones do not, so that no lesson can succeed."""
    repeating = np.resize([1, 1, 1, 2], 2 * teeth + 4)
    later = [pitch for count in np.resize([6, 9, 5, 10, 8], 20) for pitch in (*[1] * count, 2)]
    rises_ns = np.cumsum([*repeating, *later]) * 1e9 / (OVERSPEED * 50)
    rig = run(teeth, 50, rises_ns, (), rises_ns[len(repeating) - 1])
    assert rig.board.unit.reading.learned
    assert not ever_closed(rig) & TRIPS
    rig.run((2 * teeth + 10) / (OVERSPEED * 50))
    assert rig.relays & relays(6)


@pytest.mark.parametrize("teeth", [4, 6, 8, 12, 18])
def test_a_dropout_hides_no_overspeed_for_long_if_the_missing_tooth_is_counted(teeth):
    """Beside the gap it can teach a wheel of one more tooth, which three turns disprove."""
    pitches = (2, *[1] * (teeth - 2))
    for tooth in range(0, teeth - 1, 1 + teeth // 9):
        rises_ns = turning(pitches, OVERSPEED * 50 / np.mean(pitches), tooth)
        for edge in range(1, 2 * teeth + 7):
            until_ns = rises_ns[edge + 4 * teeth + 6]
            rig = run(teeth, 50, *disturbed(rises_ns, edge, 1), until_ns)
            assert rig.relays & relays(6), (tooth, edge)
            assert not ever_closed(rig) & relays(1, 2, 3, 4), (tooth, edge)


@pytest.mark.parametrize("disturbance", [2, [0.2, 0.45, 0.8]], ids=str)
@pytest.mark.parametrize("pitches", [(2, *[1] * 10), (3, *[1] * 9)], ids=["12-1", "12-2"])
def test_a_wheel_that_one_disturbance_taught_is_given_up_at_its_next_gap(pitches, disturbance):
    """Its counted teeth passed for edges. The gap is due within a turn of the lesson."""
    for tooth in range(0, len(pitches), 2):
        rises_ns = turning(pitches, OVERSPEED * 50 / np.mean(pitches), tooth)
        for edge in range(1, 2 * 12):
            rig = run(12, 50, *disturbed(rises_ns, edge, disturbance), rises_ns[3 * 12 + 4])
            assert rig.relays & relays(6), (tooth, edge)


@pytest.mark.parametrize("teeth", [6, 8])
def test_strays_in_the_first_guess_move_no_relay_if_the_missing_tooth_is_counted(teeth):
    pitches = (2, *[1] * (teeth - 2))
    for tooth in (0, 2):
        rises_ns = turning(pitches, 50 / np.mean(pitches), tooth)
        for edge in range(1, 16):
            rig = run(teeth, 50, *disturbed(rises_ns, edge, [0.2, 0.45, 0.8]), rises_ns[40])
            assert ever_closed(rig) == relays(5), (tooth, edge)


@pytest.mark.parametrize("pitches", [(2, 1, 1), (3, 1, 1), (3, 1, 1, 1), (2, 1, 1, 1, 1)], ids=str)
def test_a_wheel_of_few_teeth_reads_true_if_its_missing_teeth_are_counted(pitches):
    for tooth in range(len(pitches)):
        rises_ns = turning(pitches, 50 / np.mean(pitches), tooth, turns=20)
        rig = run(sum(pitches), 50, rises_ns, (), rises_ns[-1])
        assert fast_hz(rig) == pytest.approx(50, rel=1e-3), tooth
        assert (ever_closed(rig), rig.board.unit.reading.noisy) == (relays(5), True), tooth


@pytest.mark.parametrize("jump", [1.2, 1.5, 2, 3])
def test_a_jump_up_to_rated_speed_leaves_new_gaps_learned(jump):
    for edge in range(30, 40):
        periods_ns = np.diff(turning(PITCHES["12-2"], 50), prepend=0)
        periods_ns[:edge] *= jump
        rises_ns = np.cumsum(periods_ns)
        assert not ever_closed(run(10, 50, rises_ns, (), rises_ns[100])) & TRIPS, edge


def test_one_stray_just_where_a_tooth_is_missing_leaves_new_gaps_learned():
    rises_ns = turning(PITCHES["12-2"], 50)
    rig = run(10, 50, *disturbed(rises_ns, 29, [1 / 3]), rises_ns[70])
    assert ever_closed(rig) == relays(5)


@pytest.mark.parametrize(
    ("hz", "turn", "missing"),
    [(50, 0, 1), (50, 0, 2), (50, 1, 1), (50, 1, 2), (300, 0, 1), (6000, 0, 2)],
)
def test_a_dropout_beside_a_gap_that_is_not_learned_brakes_nothing(hz, turn, missing):
    rises_ns = turning(PITCHES["60-2"], hz, first_tooth=38, turns=4)
    gap_end = 20 + 58 * turn
    for edge in range(gap_end - missing, gap_end + 1):
        rig = run(58, hz, *disturbed(rises_ns, edge, missing), rises_ns[gap_end + 20])
        assert not ever_closed(rig) & BRAKES_AND_TRIPS, edge


@pytest.mark.parametrize("missing", [2, 6])
def test_the_loss_guard_holds_the_brakes_through_a_dropout_beside_the_very_first_gap(missing):
    """Six outlast the wait of the first turn, and so are a dead stop until the silence ends."""
    rises_ns = turning(PITCHES["60-2"], 50, first_tooth=38, turns=2)
    settings = {"input.pulses_per_rev": 58, "input.loss_above": "60%"}
    rig = playing(np.delete(rises_ns, range(20, 20 + missing)), settings)
    rig.board.run_until(round(rises_ns[50]))
    assert (ever_closed(rig), rig.relays, rig.live().faults) == (relays(5), relays(5), 0)


@pytest.mark.parametrize(("edges", "periods"), [(20, 8), (30, 4)])
def test_a_dead_stop_brakes_after_eight_periods_in_the_first_turn_and_then_after_four(
    edges, periods
):
    rises_ns = turning([1] * 24, 50)[:edges]
    rig = run(24, 50, rises_ns, (), rises_ns[-1] + 200 * MS)
    braked_ns = closing_time_ns(rig, 4, rises_ns[-1])
    assert braked_ns - rises_ns[-1] == pytest.approx(periods * 20 * MS, abs=rig.board.pass_ns)


def test_two_pulses_missing_near_paired_gaps_that_are_not_yet_seen_brake_nothing():
    """They make seven pitches of silence, or three long periods. Those can be a first reading."""
    first_edges = dict.fromkeys(range(7, 13), range(1, 7))  # by the tooth that comes first
    for tooth, edges in (first_edges | {0: range(9, 17)}).items():
        for edge in edges:
            rises_ns, _ = disturbed(turning(PITCHES["36-2-2-2"], 50, tooth), edge, 2)
            assert ever_closed(run(30, 50, rises_ns, (), rises_ns[80])) == relays(5), (tooth, edge)


@pytest.mark.parametrize("teeth", [12, 30, 40])
def test_a_wheel_that_is_truly_slow_at_power_up_brakes_within_a_third_of_a_turn(teeth):
    rises_ns = turning([1], 0.3 * 50)
    assert run(teeth, 50, rises_ns, (), rises_ns[teeth // 3 + 1]).relays == relays(2, 3, 4)


@pytest.mark.parametrize("teeth", [2, 3, 4])
def test_dropouts_a_turn_apart_are_no_gap_once_few_teeth_have_seemed_even(teeth):
    pitches = np.ones(50)
    pitches[[12, 12 + teeth]] = 3
    rises_ns = np.cumsum(pitches) * 20 * MS
    assert ever_closed(run(teeth, 50, rises_ns, (), rises_ns[-1])) == relays(5)


def test_a_slower_first_turn_does_not_put_off_the_brake_at_a_dead_stop():
    rises_ns = np.cumsum([*[50e6] * 55, *[20e6] * 20])
    rig = run(60, 50, rises_ns, (), rises_ns[-1] + 200 * MS)
    braked_ns = closing_time_ns(rig, 4, rises_ns[-1])
    assert braked_ns - rises_ns[-1] <= 4 * 20 * MS + rig.board.pass_ns


def test_three_narrow_teeth_are_no_overspeed_with_no_number_of_teeth_set():
    pitches = (0.8, 0.81, 0.8, 1.2, 1.25, 1.14)
    for tooth in range(len(pitches)):
        rises_ns = turning(pitches, 50, tooth)
        assert ever_closed(run(0, 50, rises_ns, (), rises_ns[40])) == relays(5), tooth


def test_a_wide_tooth_is_no_gap_if_the_number_of_teeth_is_one_too_many():
    for tooth in range(4):
        rises_ns = turning(PITCHES["4 uneven"], 50, tooth)
        assert ever_closed(run(5, 50, rises_ns, (), rises_ns[60])) == relays(5), tooth


@pytest.mark.parametrize("phase", [0.03, 0.05])
def test_a_stray_just_after_a_first_gap_is_no_tooth_in_it(phase):
    for tooth in range(1, 10, 2):
        rises_ns = turning(PITCHES["12-2"], 50, tooth)
        rig = run(10, 50, *disturbed(rises_ns, 10 - tooth, [phase]), rises_ns[50])
        assert ever_closed(rig) == relays(5), tooth


@pytest.mark.parametrize("missing", [1, 2])
def test_a_dropout_beside_paired_gaps_brakes_nothing_in_the_second_turn(missing):
    rises_ns = turning(PITCHES["36-2-2-2"], 50)
    for edge in range(13 + 30 - missing, 16 + 30):
        rig = run(30, 50, *disturbed(rises_ns, edge, missing), rises_ns[100])
        assert ever_closed(rig) == relays(5), edge


def test_two_missing_pulses_brake_nothing_once_a_counted_gap_has_given_a_reading():
    for tooth in range(4):
        rises_ns = turning((3, 1, 1, 1), 50 / 1.5, tooth)
        for edge in range(12, 22):
            rig = run(6, 50, *disturbed(rises_ns, edge, 2), rises_ns[45])
            assert ever_closed(rig) == relays(5), (tooth, edge)


@pytest.mark.parametrize(
    ("pitches", "teeth", "tooth", "edge", "phases"),
    [((2, 1, 1), 4, 0, 2, [0.31, 0.68, 0.8]), ((3, 1, 1, 1), 4, 1, 6, [0.38, 0.65, 0.69])],
    ids=["4-1 counted", "6-2"],
)
def test_strays_in_a_gap_before_the_first_guess_trip_nothing(pitches, teeth, tooth, edge, phases):
    rises_ns = turning(pitches, 50 * len(pitches) / teeth, tooth)
    rig = run(teeth, 50, *disturbed(rises_ns, edge, phases), rises_ns[40])
    assert ever_closed(rig) == relays(5)
