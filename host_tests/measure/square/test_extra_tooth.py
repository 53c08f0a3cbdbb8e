"""An extra tooth is learned though no two turns are clean. Until then the wheel reads low."""

import numpy as np
import pytest

from host_tests.rigs.analog import fast_hz
from host_tests.rigs.bench import MS, relays
from host_tests.rigs.first_turns import OVERSPEED, PITCHES, run, turning
from host_tests.rigs.wheels import ever_closed, in_lasting_noise

TEETH = 13
MID_PITCH = (0.5, 0.5, *[1] * 11)


@pytest.mark.parametrize("pitches", [PITCHES["12+1"], MID_PITCH])
@pytest.mark.parametrize("every", [5, 7])
def test_dropouts_that_go_on_from_power_up_hide_no_overspeed(pitches, every):
    all_ns = turning(pitches, OVERSPEED * 50, turns=40)
    rig = run(TEETH, 50, np.delete(all_ns, slice(3, None, every)), (), all_ns[15 * TEETH])
    assert rig.relays == relays(5, 6)
    tripped_ns = rig.now_ns
    rig.board.run_until(round(all_ns[-10]))
    assert rig.relay_history(tripped_ns) == []
    assert fast_hz(rig) == pytest.approx(OVERSPEED * 50, rel=1e-3)


@pytest.mark.parametrize("noise", ["dropouts", "strays"])
@pytest.mark.parametrize("pitches", [PITCHES["12+1"], MID_PITCH])
def test_once_learned_it_is_kept_through_noise_at_any_phase(pitches, noise):
    all_ns = turning(pitches, OVERSPEED * 200, turns=150)
    rig = run(TEETH, 200, *in_lasting_noise(all_ns, noise, all_ns[6 * TEETH]), all_ns[-10])
    assert (rig.relays, rig.relay_history(all_ns[6 * TEETH])) == (relays(5, 6), [])


@pytest.mark.parametrize(("clean_turns", "lacking_turns"), [(6, 5), (30, 120)])
def test_turns_that_lack_it_do_not_make_the_wheel_an_even_one(clean_turns, lacking_turns):
    all_ns = turning(PITCHES["12+1"], OVERSPEED * 200, turns=clean_turns + lacking_turns + 5)
    lacking = TEETH * np.arange(clean_turns, clean_turns + lacking_turns)
    rig = run(TEETH, 200, np.delete(all_ns, lacking), (), all_ns[-10])
    assert (rig.relays, rig.relay_history(all_ns[3 * TEETH])) == (relays(5, 6), [])
    assert rig.board.unit.reading.noisy


@pytest.mark.parametrize(("teeth", "every"), [(3, 6), (4, 8), (4, 6), (5, 5), (13, 6), (13, 13)])
def test_sparks_in_step_with_the_shaft_are_no_tooth(teeth, every):
    rises_ns = turning([1], 50, turns=60 * every)
    strays_ns = rises_ns[6::every] + 8 * MS
    assert ever_closed(run(teeth, 50, rises_ns, strays_ns, rises_ns[-1])) == relays(5)


@pytest.mark.parametrize("teeth", [8, 13])
def test_strays_that_passed_for_a_tooth_at_one_speed_are_given_up_at_the_next(teeth):
    """They come once a turn at the rated speed, as the mains' would on a generator."""
    shares = np.interp(range(100 * teeth), [10 * teeth, 40 * teeth], [1 - 1 / teeth, 0.99])
    rises_ns = np.cumsum(20 * MS / shares)
    strays_ns = np.arange(rises_ns[0] + 8 * MS, rises_ns[-1], teeth * 20 * MS)
    rig = run(teeth, 50, rises_ns, strays_ns, rises_ns[10 * teeth])
    assert fast_hz(rig) == pytest.approx(50, rel=1e-3), "no edge tells them from a tooth"
    rig.board.run_until(round(rises_ns[-1]))
    assert fast_hz(rig) == pytest.approx(0.99 * 50, rel=0.02)
    assert (rig.board.unit.reading.noisy, rig.board.unit.reading.learned) == (True, False)
