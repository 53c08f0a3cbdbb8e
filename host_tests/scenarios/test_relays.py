import math

import numpy as np
import pytest

from host_tests.rigs.bench import MS, relays, simulated
from host_tests.rigs.wheels import AT_ONCE
from host_tests.scenarios import shared
from utach_tools.virtual.wiring.square import Recorded

UNDER = relays(1, 2, 3, 4)


def closing_time_ns(rig, number):
    return next(time_ns for time_ns, state in rig.wiring.relay_changes if state & relays(number))


def test_the_relays_switch_in_order_up_and_down(bench):
    shared.switches_in_order(bench({"input.rated_hz": 200}), 200)
    shared.switches_in_order(bench(AT_ONCE), 50, at_once=True)


@pytest.mark.parametrize("delay_ms", [0, 7, 13])
@pytest.mark.parametrize("settings", [{}, {"input.require_quadrature": True}])
def test_p8_a_unit_that_starts_beside_a_running_turbine_never_brakes(bench, settings, delay_ms):
    rig = bench(settings, hz=50)
    rig.run(0.1 + delay_ms / 1000)
    rig.board.power_cycle()
    rig.run(0.45)
    assert rig.relay_history() == [relays(5), 0, relays(5)]


def test_an_under_relay_closes_within_2_ms_of_its_period_in_silence(bench):
    rig = bench(AT_ONCE, hz=50)
    last_edge_ns = 102.5 * MS
    rig.board.run_until(110 * MS)
    rig.turn(0)
    rig.run(0.4)
    for number, hz in ((4, 40), (3, 25), (2, 17.5), (1, 2.5)):
        assert 0 <= closing_time_ns(rig, number) - last_edge_ns - 1e9 / hz <= 2 * MS


def test_at_standstill_each_under_relay_waits_for_its_own_period(bench):
    rig = bench(AT_ONCE)
    began_ns = rig.now_ns
    rig.run(0.41)
    for number, hz in ((4, 40), (3, 25), (2, 17.5), (1, 2.5)):
        assert closing_time_ns(rig, number) - began_ns == pytest.approx(1e9 / hz, abs=2 * MS)


@pytest.mark.parametrize(("percent", "expected"), [(115, relays(5, 6)), (80, relays(4))])
def test_p9_a_speed_that_wanders_round_a_setpoint_switches_once(bench, percent, expected):
    rig = bench({"input.rated_hz": 500}, hz=5 * (percent - 0.4 * math.copysign(1, percent - 90)))
    rig.run(0.05)
    began_ns = rig.now_ns
    for step in range(60):
        rig.turn(5 * (percent + 0.4 * math.sin(step / 2)))
        rig.run(0.01)
    assert rig.relay_history(began_ns) == [expected]


def test_the_edges_of_the_hysteresis_band(bench):
    rig = bench({"input.rated_hz": 1000})
    steps = [(1149.9, False), (1150.1, True), (1140.1, True), (1139.9, False)]
    for hz, closed in steps:
        rig.turn(hz)
        rig.run(0.01)
        assert bool(rig.relays & relays(6)) == closed, hz
    for hz, closed in [(800.1, False), (800, True), (809.9, True), (810.1, False)]:
        rig.turn(hz)
        rig.run(0.01)
        assert bool(rig.relays & relays(4)) == closed, hz


def test_delays_ride_out_a_short_excursion(bench):
    delays = {"relays.j6.on_delay_ms": 100, "relays.j6.off_delay_ms": 200}
    rig = bench({"input.rated_hz": 1000, **delays}, hz=1000)
    for hz, seconds in [(1000, 0.02), (1200, 0.09), (1000, 0.02), (1200, 0.09)]:
        rig.turn(hz)
        rig.run(seconds)
    assert rig.relay_history() == [relays(5)]
    assert rig.run_to(lambda: rig.relays & relays(6), 0.1) == pytest.approx(0.012, abs=0.003)
    rig.turn(1000)
    assert rig.run_to(lambda: not rig.relays & relays(6), 1) == pytest.approx(0.202, abs=0.003)


def test_a_latch_holds_until_it_is_cleared_and_the_cause_is_gone(bench):
    rig = bench({"input.rated_hz": 1000, "relays.j6.latch": True}, hz=1200)
    rig.run(0.01)
    rig.command(2)
    rig.turn(1000)
    rig.run(0.01)
    assert rig.relay_history() == [relays(5, 6)]
    assert rig.live().latched == relays(6)
    rig.command(2)
    assert rig.relays == relays(5)


def test_an_inverted_relay_is_energised_only_when_known_to_be_healthy(bench):
    rig = bench(AT_ONCE | {"relays.j4.inverted": True, "relays.j6.inverted": True}, hz=50)
    rig.run(0.1)
    assert rig.relay_history()[-1] == relays(4, 5, 6)
    assert closing_time_ns(rig, 4) > 20 * MS
    rig.turn(60)
    rig.run(0.05)
    assert rig.relays == relays(4, 5)


def test_the_bypass_holds_an_under_relay_off_after_power_up_and_each_start(bench):
    rig = bench(AT_ONCE | {"relays.j4.startup_bypass_s": 1, "input.zero_below_hz": 5})
    assert rig.run_to(lambda: rig.relays & relays(4), 2, 0.01) == pytest.approx(1, abs=0.02)
    rig.turn(20)
    rig.run_to(lambda: not rig.relays & relays(4), 0.11)
    assert rig.run_to(lambda: rig.relays & relays(4), 2, 0.01) == pytest.approx(1, abs=0.02)


def test_the_modes_reverse_and_off(bench):
    rig = bench({"relays.j1.mode": "reverse", "relays.j5.mode": "off"}, hz=50)
    rig.run(0.1)
    assert rig.relay_history() == []
    rig.turn(-50)
    rig.run(0.1)
    assert rig.relays == relays(1)


def test_a_cut_wire_is_no_run_down(bench):
    for settings in ({}, AT_ONCE):
        rig = bench(settings | {"input.loss_above": "60%"})
        shared.a_cut_wire_closes_no_under_relay_but_a_run_down_does(rig, at_once=bool(settings))


GUARDED = {"input.loss_above": "60%", "relays.j7.mode": "fault", "input.zero_below_hz": 2}


def play_rises(rig, rises_ns, high_ms):
    edges_ns = np.add.outer(rises_ns, [0, high_ms * MS]).ravel().round()
    rig.wiring.square.play(rig.now_ns, Recorded(edges_ns))


def test_a_lost_signal_stays_a_fault_until_it_is_cleared(bench):
    rig = bench(GUARDED, hz=50)
    rig.run(0.1)
    rig.turn(0)
    rig.run(0.7)
    assert rig.relays == relays(7)
    assert rig.wiring.dac.code == pytest.approx(3.5 / 24 * 4095, abs=1)
    rig.command(2)
    assert rig.relays == UNDER
    assert rig.live().faults == 0


def test_stray_pulses_on_a_broken_wire_do_not_apply_the_brake(bench):
    rig = bench(GUARDED, hz=50)
    for hz, seconds in [(50, 0.1), (0, 0.1), (1000, 0.001), (0, 0.1), (1000, 0.001), (0, 0.3)]:
        rig.turn(hz)
        rig.run(seconds)
    assert not any(state & UNDER for state in rig.relay_history())
    assert rig.relays == relays(7)


@pytest.mark.parametrize("seed", range(5))
def test_a_hundred_random_strays_neither_end_the_fault_nor_apply_the_brake(seed):
    rig = simulated(GUARDED, hz=50)
    rig.run(0.1)
    gaps_ms = np.random.default_rng(seed).uniform(30, 300, 100)
    rises_ns = rig.now_ns + MS * gaps_ms.cumsum()
    rig.board.pass_ns = 3 * MS
    play_rises(rig, rises_ns, high_ms=1)
    rig.board.run_until(round(rises_ns[-1]))
    assert not any(state & UNDER for state in rig.relay_history())
    assert rig.relays == relays(7)


def test_a_signal_that_returns_at_a_low_speed_ends_the_fault_in_ten_periods(bench):
    rig = bench(AT_ONCE | GUARDED, hz=50)
    for hz, seconds in [(50, 0.1), (0, 0.1), (20, 0.4)]:
        rig.turn(hz)
        rig.run(seconds)
    assert rig.relays == relays(7)
    rig.run(0.16)
    assert rig.relays == relays(3, 4)


@pytest.mark.parametrize(("hz", "last_period_ms"), [(35, 36), (50, 27), (50, 34)])
def test_a_late_last_edge_is_still_a_broken_wire(hz, last_period_ms):
    rig = simulated(GUARDED)
    rises_ns = MS + np.arange(6) * 1e9 / hz
    play_rises(rig, [*rises_ns, rises_ns[-1] + last_period_ms * MS], high_ms=10)
    rig.board.run_until(round(rises_ns[-1]))
    before = rig.relays & UNDER
    rig.run(0.7)
    assert rig.relays == before | relays(7)


def test_a_lost_signal_outlasts_a_change_of_input_mode_but_not_its_guard(bench):
    rig = bench(GUARDED, hz=50)
    rig.run(0.1)
    rig.turn(0)
    rig.run(0.1)
    rig.set("input.mode", 1)
    rig.run(0.7)
    assert rig.relays == relays(7)
    rig.set("input.loss_above", 0)
    assert rig.relays == UNDER


def test_one_missing_pulse_does_not_apply_the_brake(bench):
    rig = bench(GUARDED, hz=50)
    for hz, seconds in [(50, 0.1), (0, 0.02), (50, 0.1)]:
        rig.turn(hz)
        rig.run(seconds)
    assert not any(state & UNDER for state in rig.relay_history())
    assert rig.relays == relays(5)


def test_changing_settings_beside_a_running_turbine_moves_no_relay(bench):
    rig = bench(hz=50)
    rig.run(0.1)
    for key, value in [
        ("input.gate_ms", 500),
        ("input.trip_gate_ms", 100),
        ("input.require_quadrature", 1),
        ("input.loss_above", 500_000),
        ("profile", 3),
    ]:
        rig.set(key, value)
        rig.run(0.11)
    assert rig.relay_history() == [relays(5)]
