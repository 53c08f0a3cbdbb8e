"""Gaps that one lesson has taught must outlast what comes before the next."""

import numpy as np
import pytest

from host_tests.rigs.bench import MS, relays
from host_tests.rigs.first_turns import PITCHES, TRIPS, run, turning
from host_tests.rigs.wheels import ever_closed


@pytest.mark.parametrize("name", ["36-2-2-2", "12-2", "6-1", "4+1"])
def test_noise_that_spoils_every_later_lesson_moves_no_relay(name):
    teeth = len(PITCHES[name])
    for seed in range(8):
        random = np.random.default_rng(seed)
        rises_ns = turning(PITCHES[name], 8000, first_tooth=seed, turns=900 // teeth)
        strays_ns = rises_ns[3 * teeth + 10] + np.cumsum(random.uniform(1.5 * MS, 4.5 * MS, 20))
        rig = run(teeth, 8000, rises_ns, strays_ns, strays_ns[-1])
        assert rig.board.unit.reading.noisy, seed
        rig.board.run_until(round(rises_ns[-5]))
        assert ever_closed(rig) == relays(5), seed


@pytest.mark.parametrize("jump", [2.7, 3])
def test_a_jump_that_makes_paired_gaps_look_like_the_old_teeth_trips_nothing(jump):
    for edge in (*range(69, 75), *range(99, 105)):
        periods_ns = np.diff(turning(PITCHES["36-2-2-2"], 50), prepend=0)
        periods_ns[:edge] *= jump
        rises_ns = np.cumsum(periods_ns)
        assert not ever_closed(run(30, 50, rises_ns, (), rises_ns[250])) & TRIPS, edge
