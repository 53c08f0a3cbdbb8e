import pytest

from host_tests.rigs.bench import MS, relays
from host_tests.rigs.wheels import AT_ONCE
from host_tests.scenarios import shared
from utach_tools.virtual.wiring.square import Recorded

UNKNOWN, CLOCKWISE, COUNTER_CLOCKWISE = 0, 1, 2


@pytest.mark.parametrize("hz", [10, 21.3, 39, 99.5, 999, 1001, 5000, 9876.543, 987_654.3, 1e6])
def test_the_error_is_under_half_a_ppm(bench, hz):
    shared.reads_within(bench(), hz, 0.5)
    shared.reads_within(bench(AT_ONCE), hz, 0.5, periods=2)


def test_the_first_reading_comes_from_a_whole_period(bench):
    rig = bench(AT_ONCE, hz=2)
    seen = set()
    while rig.now_ns < 1200 * MS:
        seen.add(round(rig.hz(), 4))
    assert seen == {0, 2}


@pytest.mark.parametrize("gate_ms", [10, 50, 400])
def test_the_averaged_reading_settles_within_its_gate(bench, gate_ms):
    rig = bench(AT_ONCE | {"input.gate_ms": gate_ms, "serial.baud": 115200}, hz=1000)
    rig.run(gate_ms / 1000 + 0.02)
    rig.turn(2000)
    changed_ns = rig.now_ns
    rig.run(gate_ms / 2000 - 0.003)
    assert 1300 < rig.hz() < 1700
    # The request and the silence after it take 3.3 ms before the value is read.
    rig.board.run_until(changed_ns + round((gate_ms + 1 + 5 - 3.3) * MS))
    assert rig.hz() == pytest.approx(2000, rel=2e-6)


def test_the_trim_corrects_the_crystal(bench):
    rig = bench({"input.clock_trim_ppm": -123.45, "input.gate_ms": 500}, hz=1000)
    rig.run(0.55)
    assert rig.hz() == pytest.approx(1000 * (1 - 123.45e-6), rel=0.05e-6)


def test_rpm_and_percent_follow_from_teeth_and_rated_frequency(bench):
    rig = bench({"input.pulses_per_rev": 12, "input.rated_hz": 400}, hz=500)
    rig.run(0.06)
    live = rig.live()
    assert (live.float_hz, live.rpm, live.percent) == pytest.approx((500, 2500, 125), rel=1e-6)


@pytest.mark.parametrize("stop_ms", [202.5, 207.5], ids=["left high", "left low"])
def test_p3_a_dead_stop_makes_the_reading_fall_to_zero(bench, stop_ms):
    rig = bench({"input.zero_below_hz": 2, "serial.baud": 115200}, hz=100)
    last_edge_ns = 201.25 * MS  # the shaft starts an eighth of a turn before an edge
    rig.board.run_until(round(stop_ms * MS))
    rig.turn(0)
    for silent_s in (0.05, 0.2, 0.45):
        rig.board.run_until(round(last_edge_ns + silent_s * 1e9))
        assert 1 / (silent_s + 0.005) < rig.hz() < 1 / (silent_s - 0.005)
    rig.run(0.06)
    live = rig.live()
    assert (live.hz, live.direction) == (0, UNKNOWN)


def test_the_floor_itself_reads_and_anything_under_it_is_zero(bench):
    rig = bench(AT_ONCE | {"input.zero_below_hz": 20}, hz=20)
    rig.run(0.11)
    assert {round(rig.hz(), 3) for _ in range(10)} == {20}
    rig.turn(19.9)
    rig.run(0.11)
    assert {rig.hz() for _ in range(10)} == {0}


def test_the_direction_follows_the_lead(bench):
    shared.gives_both_directions(bench())


@pytest.mark.parametrize("lead_deg", [10, 90, 170])
def test_a_reversal_shows_within_two_periods(bench, lead_deg):
    rig = bench({"serial.baud": 115200}, hz=20, lead_deg=lead_deg)
    rig.run(0.2)
    for hz, direction in [(-20, COUNTER_CLOCKWISE), (20, CLOCKWISE)] * 3:
        rig.turn(hz, lead_deg=lead_deg)
        rig.run(2 / 20 + 0.002 - 0.0033)  # the read takes the rest
        assert rig.read(0x14) == [direction]
        rig.run(0.013)


def test_the_direction_can_be_inverted_and_is_unknown_without_b(bench):
    rig = bench({"input.invert_direction": True}, hz=500)
    rig.run(0.05)
    live = rig.live()
    assert (live.direction, live.position < -20) == (COUNTER_CLOCKWISE, True)
    rig.turn(500, lead_deg=None)
    rig.run(0.06)
    live = rig.live()
    assert (live.direction, round(live.hz)) == (UNKNOWN, 500)


def test_position_returns_to_zero_however_the_shaft_went(bench):
    rig = bench()
    rig.run(0.01)
    legs = [(1000, 0.0403), (-250, 0.0011), (3000, 0.0107), (-70, 0.0203), (20, 0.0171)]
    for hz, seconds in legs:
        rig.turn(hz)
        rig.run(seconds)
    rig.turn(0)
    assert rig.live().position == pytest.approx(sum(hz * seconds for hz, seconds in legs), abs=1)
    for hz, seconds in reversed(legs):
        rig.turn(-hz)
        rig.run(seconds)
    rig.turn(0)
    assert rig.live().position == 0


def test_pulses_are_counted_and_can_be_zeroed(bench):
    rig = bench()
    rig.run(0.01)
    rig.turn(100_000)
    rig.run(0.7)
    rig.turn(0)
    assert rig.live().pulses == 70_000
    rig.command(3)
    live = rig.live()
    assert (live.pulses, live.position) == (0, 0)


@pytest.mark.parametrize("b_high", [False, True])
def test_p6_a_wheel_that_trembles_on_an_edge_stands_still(bench, b_high):
    rig = bench(AT_ONCE | {"input.require_quadrature": True})
    start_ns = rig.now_ns + MS
    trembling = Recorded(range(start_ns, start_ns + 700 * MS, 2_500_000))
    rig.wiring.square.play(rig.now_ns, trembling, Recorded([0] if b_high else []))
    rig.run(0.5)
    live = rig.live()
    assert (live.hz, live.highest, live.direction) == (0, 0, UNKNOWN)
    assert abs(live.position) <= 1
    assert rig.relay_history()[-1] == relays(1, 2, 3, 4)
    assert not any(state & relays(5, 6, 7) for state in rig.relay_history())


@pytest.mark.parametrize("hz", [50, -50, 2700])
def test_true_quadrature_reads_as_ever_when_it_is_required(bench, hz):
    rig = bench({"input.require_quadrature": True, "input.rated_hz": abs(hz)}, hz=hz)
    rig.run(0.3)
    assert rig.hz() == pytest.approx(abs(hz), rel=0.5e-6)
    assert rig.relay_history() == [relays(5)]


def test_the_highest_reading_is_kept_until_it_is_cleared(bench):
    rig = bench(hz=700)
    rig.run(0.1)
    rig.turn(300)
    rig.run(0.1)
    assert rig.live().highest == pytest.approx(700, rel=2e-5)
    rig.command(1)
    assert rig.live().highest == pytest.approx(300, rel=1e-6)
