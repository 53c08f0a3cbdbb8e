"""Teeth that are missing in every turn, and that the number of teeth includes."""

import numpy as np
import pytest

from host_tests.rigs.analog import fast_hz
from host_tests.rigs.bench import MS, relays
from host_tests.rigs.wheels import closing_time_ns, ever_closed, playing

HZ = 50  # of the pitches
PITCH_NS = 20 * MS
MISSING = {
    "60-2": (60, [30, 31]),
    "36-2-2-2": (36, [4, 5, 7, 8, 22, 23]),
    "12-2": (12, [6, 7]),
    "6-2": (6, [4, 5]),
    "4-1": (4, [3]),
}


def run(teeth, pitches):
    """Play an edge at each of these pitches, up to the last."""
    rig = playing((0.4 + pitches) * PITCH_NS, {"input.pulses_per_rev": teeth})
    rig.board.pass_ns = 2 * MS
    rig.board.run_until(round((pitches[-1] + 0.6) * PITCH_NS))
    return rig


def pitches_of(teeth, missing, turns):
    pitches = np.arange(turns * teeth)
    return pitches[~np.isin(pitches % teeth, missing)]


@pytest.mark.parametrize("dropped", [1, 2])
@pytest.mark.parametrize("name", MISSING)
def test_a_dropout_beside_a_gap_brakes_nothing(name, dropped):
    teeth, missing = MISSING[name]
    pitches = pitches_of(teeth, missing, 7)
    for gap in missing:
        after_gap = np.searchsorted(pitches, 4 * teeth + gap)
        for edge in range(after_gap - dropped, after_gap + 1):
            rig = run(teeth, np.delete(pitches, range(edge, edge + dropped)))
            assert ever_closed(rig) == relays(5), (gap, edge)
            assert fast_hz(rig) == pytest.approx(HZ, rel=1e-3), (gap, edge)


@pytest.mark.parametrize("name", ["60-2", "12-2"])
def test_a_dropout_beside_a_gap_that_has_passed_only_once_brakes_nothing(name):
    teeth, missing = MISSING[name]
    for first in (missing[0] - 2, missing[-1] + 1):
        dropout = [teeth + first, teeth + first + 1]
        rig = run(teeth, np.setdiff1d(pitches_of(teeth, missing, 4), dropout))
        assert ever_closed(rig) == relays(5), first


def test_a_dropout_beside_a_tooth_that_broke_off_brakes_nothing():
    pitches = np.setdiff1d(np.arange(8 * 24), [77, 101, 125, 126, 127, 149, 173])
    rig = run(24, pitches)
    assert (ever_closed(rig), rig.board.unit.reading.learned) == (relays(5), True)


@pytest.mark.parametrize(
    ("missing", "last", "pitches_to_brake"),
    [
        ([30, 31, 90, 91, 150, 151], 200, 4),
        ([30, 31, 90, 91, 150, 151], 209, 6),  # the gap and four periods
        ([150, 151], 209, 4),  # once is a dropout
    ],
)
def test_only_a_gap_that_is_due_puts_off_the_brake_at_a_dead_stop(missing, last, pitches_to_brake):
    rig = run(60, np.setdiff1d(np.arange(last + 1), missing))
    rig.run(0.2)
    silence_ns = closing_time_ns(rig, 4) - (last + 0.4) * PITCH_NS
    assert (pitches_to_brake - 1) * PITCH_NS < silence_ns <= pitches_to_brake * PITCH_NS + 2 * MS
