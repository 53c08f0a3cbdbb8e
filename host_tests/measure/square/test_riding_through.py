"""Strays, dropouts and true changes of speed, on an even wheel."""

import numpy as np
import pytest

from host_tests.rigs.analog import averaged_hz, fast_hz, watch, worst_error
from host_tests.rigs.bench import MS, NOISY, bench, relays, simulated
from host_tests.rigs.wheels import (
    BRAKES_AND_TRIPS,
    closing_time_ns,
    ever_closed,
    playing,
    steady_rises_ns,
)
from utach_tools.virtual.board import SimulatedBoard
from utach_tools.virtual.wiring.square import Recorded

RATES = [0.02, 1, 50, 1000, 20_000]
PHASES = [
    *([phase] for phase in (0.06, 0.25, 0.44, 0.56, 0.9, 0.94)),
    *((1 / 3, 2 / 3), (0.25, 0.44, 0.75), (0.06, 0.6, 0.94), (0.7, 0.8, 0.9)),
]


def at_rated(hz, rises_ns, strays_ns=(), **settings):
    """A unit with a loss guard, whose passes are fewer for a slow signal."""
    usual = {"input.rated_hz": hz, "input.zero_below_hz": min(hz, 0.1), "input.loss_above": "60%"}
    rig = playing(rises_ns, usual | settings, strays_ns)
    rig.board.pass_ns = max(rig.board.pass_ns, round(0.04e9 / hz))
    return rig


def steady_for(hz):
    """Return a train of edges, and the number of one that comes when all has settled."""
    settled = round(max(12, 0.06 * hz))
    return steady_rises_ns(hz, settled + 20 + round(0.25 * hz)), settled


def run_through(rig, hz, from_ns, periods=10):
    """Hold the readings to 2 % through a disturbance, and return the counters after it."""
    rig.board.run_until(round(from_ns))
    code = rig.wiring.dac.code
    seen = watch(
        rig,
        max(periods / hz, 0.01),
        lambda rig: (fast_hz(rig), averaged_hz(rig), hz * rig.wiring.dac.code / code),
    )
    assert worst_error(np.ravel(seen), hz) < 0.02
    rig.board.pass_ns = 370_000
    live = rig.live()
    assert (rig.relay_history(), live.faults) == ([relays(5)], 0)
    assert live.highest < 1.02 * hz
    details = rig.details()
    return details.stray, details.missed


@pytest.mark.parametrize("hz", RATES)
def test_w1_up_to_three_strays_in_a_period_move_nothing(hz):
    rises_ns, settled = steady_for(hz)
    for phases in PHASES:
        rig = at_rated(hz, rises_ns, rises_ns[settled] + np.multiply(phases, 1e9 / hz))
        assert run_through(rig, hz, rises_ns[settled]) == (len(phases), 0), phases


@pytest.mark.parametrize(
    "phases", [[0.5], [0.25, 0.5, 0.75], *([n / 1000] for n in range(975, 999, 3))]
)
def test_w1_strays_that_look_like_a_faster_wheel_or_an_early_tooth(phases):
    rises_ns, settled = steady_for(50)
    rig = at_rated(50, rises_ns, rises_ns[settled] + np.multiply(phases, 20 * MS) + 5000)
    assert run_through(rig, 50, rises_ns[settled]) == (len(phases), 0)


def test_a_burst_of_twenty_strays_moves_nothing():
    rises_ns, settled = steady_for(50)
    rig = at_rated(50, rises_ns, rises_ns[settled] + 3 * MS + 10_000 * np.arange(20))
    assert run_through(rig, 50, rises_ns[settled]) == (20, 0)


@pytest.mark.parametrize("missing", [1, 2])
@pytest.mark.parametrize("hz", RATES)
def test_w2_missing_pulses_move_nothing(hz, missing):
    rises_ns, settled = steady_for(hz)
    rig = at_rated(hz, np.delete(rises_ns, range(settled + 1, settled + 1 + missing)))
    assert run_through(rig, hz, rises_ns[settled]) == (0, missing)


@pytest.mark.parametrize("teeth", [0, 2, 3, 60])
@pytest.mark.parametrize("apart_ms", [0.01, 1, 20, 49])
@pytest.mark.parametrize("still_s", [2.5, 11])
def test_w3_three_strays_at_standstill_move_nothing(still_s, apart_ms, teeth):
    strays_ns = still_s * 1e9 + apart_ms * MS * np.arange(3)
    rig = playing(steady_rises_ns(50, 10), {"input.pulses_per_rev": teeth}, strays_ns)
    rig.run(0.2)
    rig.board.pass_ns = 20 * MS
    rig.board.run_until(round(strays_ns[0]) - 300 * MS)
    rig.board.pass_ns = MS
    rig.command(1)
    highest, began_ns = rig.live().highest, rig.now_ns
    rig.run(0.7)
    assert (rig.relays, rig.relay_history(began_ns)) == (relays(1, 2, 3, 4), [])
    assert rig.live().highest == highest


@pytest.mark.parametrize(("growth", "relay", "setpoint"), [(1.01, 6, 1.15), (0.99, 4, 0.8)])
@pytest.mark.parametrize("hz", [50, 500])
def test_w4_a_ramp_of_one_percent_a_period_is_not_delayed(hz, growth, relay, setpoint):
    speeds = np.append(np.ones(20), growth ** np.arange(1, 40))
    rises_ns = np.cumsum(1e9 / hz / speeds)
    rig = playing(rises_ns, {"input.rated_hz": hz})
    rig.board.run_until(round(rises_ns[-1]))
    passed = np.argmax(speeds > setpoint if growth > 1 else speeds < setpoint)
    assert 0 <= closing_time_ns(rig, relay) - rises_ns[passed] <= rig.board.pass_ns


@pytest.mark.parametrize(
    "factor",
    [0.01, 0.2, 0.3, 1 / 3, 0.5, 2 / 3, 0.7, 0.87, 0.95, 1.03, 1.14, 1.4, 1.5, 2, 3, 4, 100],
)
@pytest.mark.parametrize("hz", [50, 5000])
def test_w5_a_jump_shows_within_four_periods(hz, factor):
    for phase in (0, 0.3, 0.6, 0.9):
        rig = simulated(hz=hz)
        rig.run((10 + phase) / hz + 0.004)
        rig.turn(hz * factor)
        rig.board.pass_ns = 2 * MS if hz * factor < 20 else rig.board.pass_ns
        rig.run(4 / min(hz, hz * factor) + 0.003)
        assert worst_error(watch(rig, 0.01), hz * factor) < 1e-4, phase
        reading = rig.board.unit.reading
        assert (reading.stray.low, reading.missed.low, reading.noisy) == (0, 0, False), phase


@pytest.mark.parametrize("factor", [1 / 3, 0.48, 0.5])
@pytest.mark.parametrize("phase", [0, 0.01, 0.5, 0.95, 0.99, 0.998])
def test_w5_a_jump_that_could_be_dropouts_shows_within_four_periods(phase, factor):
    hz, pitches, jump = 5, np.arange(1, 20), 12 + phase
    rises_ns = np.where(pitches < jump, pitches, jump + (pitches - jump) / factor) * 1e9 / hz
    rig = playing(rises_ns, {"input.rated_hz": hz})
    rig.board.pass_ns = 2 * MS
    rig.board.run_until(round((jump + 4 / factor) * 1e9 / hz) + 3 * MS)
    assert fast_hz(rig) == pytest.approx(hz * factor, rel=1e-3)


@pytest.mark.parametrize("held_periods", [0, 4, 16])
def test_w5_jumps_up_and_down_by_turns_are_not_taken_for_uneven_teeth(held_periods):
    for seed in range(8):
        random = np.random.default_rng(seed)
        hz = 50
        rig = simulated(hz=hz)
        rig.board.pass_ns = MS
        rig.run(0.3)
        for way in (1, -1) * 3:
            before_hz, hz = hz, hz * random.choice([1.15, 1.3, 1.5]) ** way
            rig.turn(hz)
            rig.run(4 / min(hz, before_hz) + 0.003)
            assert fast_hz(rig) == pytest.approx(hz, rel=1e-4), seed
            rig.run((held_periods + random.random()) / hz)


def test_w6_after_a_dead_stop_under_relays_wait_four_periods_at_most():
    rises_ns = steady_rises_ns(50, 10)
    rig = playing(rises_ns, {})
    rig.run(0.7)
    for number, hz in ((4, 40), (3, 25), (2, 17.5), (1, 2.5)):
        silence_ns = closing_time_ns(rig, number) - rises_ns[-1]
        assert 1e9 / hz <= silence_ns <= max(80 * MS, 1e9 / hz) + 2 * MS


def test_w6_the_guard_tells_a_dead_stop_from_a_run_down():
    speeds_hz = np.append(np.full(10, 50), 50 * 0.93 ** np.arange(40))
    run_down_ns = np.cumsum(1e9 / speeds_hz)
    closing = [relays(5), 0, relays(4), relays(3, 4), relays(2, 3, 4), relays(1, 2, 3, 4)]
    for rises_ns, history, faults in (
        (run_down_ns[:10], closing[:2], 1),
        (run_down_ns, closing, 0),
    ):
        rig = playing(rises_ns, {"input.loss_above": "60%"})
        rig.board.pass_ns = 2 * MS
        rig.board.run_until(round(rises_ns[-1] + 1.5e9))
        assert (rig.relay_history(), rig.live().faults) == (history, faults)


@pytest.mark.parametrize("hz", [0.02, 1, 50, 1000])
def test_w7_the_first_reading_comes_within_four_periods(hz):
    rig = at_rated(hz, (0.95 + np.arange(8)) * 1e9 / hz)
    seen = watch(rig, 4 / hz + 0.001)
    assert seen[-1]
    assert worst_error([reading for reading in seen if reading], hz) < 1e-4
    assert rig.relay_history() == [relays(5)]


def test_w7_with_no_edge_under_relays_close_within_four_of_their_periods():
    rig = simulated()
    rig.run(1.7)
    for number, hz in ((4, 40), (3, 25), (2, 17.5), (1, 2.5)):
        assert 3e9 / hz < closing_time_ns(rig, number) <= 4e9 / hz


@pytest.mark.parametrize("kind", ["strays", "dropouts"])
def test_w8_disturbances_that_go_on_show_as_noise_until_they_end(kind):
    rises_ns = steady_rises_ns(50, 330)
    spoilt = np.arange(130, 180, 5)
    if kind == "strays":
        rig = at_rated(50, rises_ns, rises_ns[spoilt] + 7 * MS)
    else:
        rig = at_rated(50, np.delete(rises_ns, spoilt))
    rig.run(3.5)
    assert rig.live().status & NOISY
    assert "NOIS" in rig.display[1]
    rig.run(2.5)
    assert not rig.live().status & NOISY
    assert rig.relay_history() == [relays(5)]


@pytest.mark.parametrize("dropped", [[0, 2, 4], [0, 1, 3, 4, 6, 7]])
@pytest.mark.parametrize("hz", [1, 50, 5000])
def test_w8_three_dropouts_in_a_rhythm_are_no_slower_speed(hz, dropped):
    rises_ns, edge = steady_for(hz)
    rig = at_rated(hz, np.delete(rises_ns, np.add(edge, dropped)))
    assert run_through(rig, hz, rises_ns[edge - 1], periods=12) == (0, len(dropped))


def test_w8_an_overspeed_trips_through_any_noise():
    speeds_hz = np.append(np.full(30, 50), np.full(30, 61))
    for seed in range(12):
        random = np.random.default_rng(seed)
        rises_ns = np.cumsum(1e9 / speeds_hz)
        strays_ns = random.uniform(rises_ns[28], rises_ns[-1], 10 * (seed % 4))
        dropped = [n for n in range(28, 60, 2) if random.random() < 0.2 * (seed // 4)]
        rig = playing(np.delete(rises_ns, dropped), {}, strays_ns)
        rig.board.run_until(round(rises_ns[40]))
        assert ever_closed(rig) & BRAKES_AND_TRIPS in (relays(6), relays(6, 7)), seed


def test_w8_strays_in_every_period_are_believed_in_the_end():
    rises_ns = steady_rises_ns(50, 60)
    rig = playing(rises_ns, {}, rises_ns[20:] + 6 * MS)
    rig.board.run_until(round(rises_ns[25]))
    assert rig.relays & relays(6)
    rig.run(0.3)
    assert rig.live().status & NOISY


def test_p10_an_echo_moves_no_relay_with_a_long_gate():
    edges_ns = np.add.outer(steady_rises_ns(50, 100), [0, 200_000]).ravel()
    edges_ns = np.sort([*edges_ns, edges_ns[120] + MS, edges_ns[120] + 1_150_000]).round()

    def wired(values, wiring):
        wiring.square.play(0, Recorded(edges_ns))
        return SimulatedBoard(values, wiring)

    rig = bench(wired, {"input.gate_ms": 1000})
    assert run_through(rig, 50, 1100 * MS, periods=30) == (1, 0)


@pytest.mark.parametrize("ride_through", [True, False])
def test_one_late_pulse_weighs_only_its_share_of_the_gate(ride_through):
    rises_ns = steady_rises_ns(50, 100)
    rises_ns[60:] += 100 * MS
    rig = playing(rises_ns, {"input.gate_ms": 1000, "input.ride_through": ride_through})
    rig.run(1.1)
    assert worst_error(watch(rig, 0.8, averaged_hz), 50) <= 0.11


def test_a_stray_does_not_disturb_the_direction_of_an_encoder():
    settings = {"input.require_quadrature": True, "relays.j1.mode": "reverse"}
    rises_ns = steady_rises_ns(50, 30)
    for phases in PHASES:
        rig = playing(rises_ns, settings, rises_ns[15] + np.multiply(phases, 20 * MS))
        b_edges_ns = (rises_ns[0] - 5 * MS + 10 * MS * np.arange(60)).round()
        rig.wiring.square.b.splice(0, Recorded(b_edges_ns))
        rig.run(0.55)
        assert rig.relay_history()[-1] == relays(1, 5)
        assert rig.relay_history(round(rises_ns[10])) == [], phases


def test_a_rise_past_the_judged_range_after_a_long_steady_run_has_no_dip():
    rig = simulated({"input.rated_hz": 21_000}, hz=21_900)
    rig.board.pass_ns = 3 * MS
    rig.run(10)
    rig.turn(22_100)
    assert worst_error(watch(rig, 0.05), 22_000) < 0.005


@pytest.mark.parametrize("hz", [2000, 20_000])
def test_stalls_in_a_row_move_no_relay(hz):
    rig = simulated({"input.rated_hz": hz, "input.loss_above": "60%"}, hz=hz)
    rig.run(0.05)
    for _ in range(3):
        rig.board.stall(100 * MS)
        rig.run(0.0001)
    rig.board.pass_ns = 100_000
    assert worst_error(watch(rig, 0.02), hz) < 1e-3
    assert rig.relay_history() == [relays(5)]


def test_noise_does_not_stretch_a_long_trip_gate():
    rises_ns = np.cumsum(1e9 / np.append(np.full(2250, 15_000), np.full(3000, 18_150)))
    settings = {"input.rated_hz": 15_000, "input.trip_gate_ms": 100}
    rig = playing(np.delete(rises_ns, np.arange(2000, 5200, 5)), settings)
    rig.run(0.15 + 0.103)
    assert rig.relays == relays(5, 6)


def test_two_edges_in_one_pass_give_the_newer_period_and_not_their_mean():
    rig = simulated({"input.rated_hz": 1000, "relays.j5.setpoint": "90.9%"})
    periods_ns = [1e9 / 900] * 30 + [1e9 / 905, 1e9 / 910]
    rises_ns = MS + np.cumsum(periods_ns)
    rig.wiring.square.play(0, Recorded(np.add.outer(rises_ns, [0, MS // 2]).ravel().round()))
    rig.board.run_until(round(rises_ns[-2]) - 1000)
    assert rig.relays == 0
    rig.board.stall(round(periods_ns[-1]))
    rig.run(2e-6)
    assert rig.relays == relays(5)
