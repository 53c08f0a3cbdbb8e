"""Many strays within a millisecond, as from a contact that bounces or arcs."""

import numpy as np
import pytest

from host_tests.rigs.analog import fast_hz
from host_tests.rigs.bench import MS, relays
from host_tests.rigs.first_turns import PITCHES, powered, turning
from host_tests.rigs.wheels import closing_time_ns, ever_closed, steady_rises_ns

US = 1000
WHEELS = {"even": [1] * 24} | {name: PITCHES[name] for name in ("36-2-2-2", "12+1", "4 uneven")}


def bursts_ns(from_ns, pulses):
    """Five, of pulses at 100 kHz. Each comes at another phase."""
    return np.add.outer(from_ns + 303.7 * MS * np.arange(5), 10 * US * np.arange(pulses)).ravel()


@pytest.mark.parametrize("pulses", [10, 75])
@pytest.mark.parametrize("hz", [50, 3000])
@pytest.mark.parametrize("pitches", WHEELS.values(), ids=WHEELS)
def test_bursts_move_no_relay_at_speed(pitches, hz, pulses):
    rises_ns = turning(pitches, hz, turns=8 + 2 * hz // len(pitches))
    rig = powered(len(pitches), hz, rises_ns, bursts_ns(rises_ns[8 * len(pitches)], pulses))
    rig.board.pass_ns = MS
    rig.board.run_until(round(rises_ns[-10]))
    assert rig.relay_history() == [relays(5)]


@pytest.mark.parametrize("hz", [50, 1100, 3000])
def test_each_pulse_of_a_burst_is_counted(hz):
    """A tooth that is lost in a burst counts as a stray, and as missed."""
    rises_ns = steady_rises_ns(hz, 2 * hz)
    strays_ns = bursts_ns(rises_ns[10] + MS + 3 * US, 75)
    rig = powered(1, hz, rises_ns, strays_ns)
    rig.run(1.8)
    assert rig.details().stray - rig.details().missed == pytest.approx(5 * 75, abs=5)


@pytest.mark.parametrize("pulses", [10, 25, 75])
@pytest.mark.parametrize("teeth", [1, 10, 60])
def test_at_standstill_each_burst_is_one_pulse(teeth, pulses):
    """That is 3.3 Hz, and so 0.33 % of rated."""
    rig = powered(teeth, 1000, [], bursts_ns(2500 * MS, pulses))
    rig.run(4)
    assert rig.relay_history(2000 * MS) == []
    assert rig.board.unit.reading.noisy


@pytest.mark.parametrize("hz", [5, 500, 3000])
def test_a_contact_that_bounces_at_every_tooth_gives_the_speed_and_shows_as_noisy(hz):
    rises_ns = steady_rises_ns(hz, 40 + hz // 10)
    bounces_ns = np.add.outer(rises_ns, 5 * US * np.arange(1, 9)).ravel()
    rig = powered(1, hz, rises_ns, bounces_ns)
    rig.board.run_until(round(rises_ns[-2]))
    assert (ever_closed(rig), fast_hz(rig)) == (relays(5), pytest.approx(hz, rel=1e-3))
    assert rig.board.unit.reading.noisy


@pytest.mark.parametrize("phase", np.arange(0.78, 1, 0.01).round(2))
def test_a_slower_burst_round_a_true_edge_moves_nothing(phase):
    rises_ns = steady_rises_ns(500, 100)
    rig = powered(1, 500, rises_ns, rises_ns[50] + phase * 2 * MS + 37 * US * np.arange(12))
    rig.run(0.15)
    assert rig.relay_history() == [relays(5)]


def test_a_slower_burst_that_outruns_the_doubts_moves_nothing():
    rises_ns = steady_rises_ns(500, 100)
    rig = powered(1, 500, rises_ns, rises_ns[50] + 300 * US + 30 * US * np.arange(25))
    rig.board.pass_ns = 5 * MS  # what the doubts of one pass take on a board
    rig.run(0.15)
    assert rig.relay_history() == [relays(5)]


@pytest.mark.parametrize("hz", [43_000, 45_000, 60_000, 100_000, 300_000])
@pytest.mark.parametrize("pitches", [[1], PITCHES["60-2"], PITCHES["12-2"]])
def test_edges_that_keep_coming_as_fast_are_a_speed(pitches, hz):
    slow_ns = steady_rises_ns(1000, 50)
    fast_ns = slow_ns[-1] + turning(pitches, hz, turns=hz // 50 // len(pitches))
    rig = powered(1, 1000, np.concatenate([slow_ns, fast_ns]), ())
    rig.board.run_until(round(fast_ns[-1]))
    assert ever_closed(rig) == relays(5, 6, 7)
    assert closing_time_ns(rig, 7) - slow_ns[-1] < 3 * MS  # the trip gate and 2 ms
    assert fast_hz(rig) == pytest.approx(hz, rel=0.06)


@pytest.mark.parametrize("hz", [12_000, 16_000, 20_000])
def test_bursts_that_are_left_out_of_a_fast_signal_show_as_noisy(hz):
    rises_ns = steady_rises_ns(hz, 2 * hz)
    rig = powered(60, hz, rises_ns, bursts_ns(100 * MS + 3 * US, 25))
    rig.run(1.4)
    assert rig.relay_history() == [relays(5)]
    assert rig.board.unit.reading.noisy
