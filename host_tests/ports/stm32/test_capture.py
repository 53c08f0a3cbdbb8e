"""The square input on the modelled pyboard, beyond the scenarios that every board shares."""

import sys

import pytest

from host_tests.chips.stm32.board import ModelledPyboard
from host_tests.rigs.bench import MS, bench, relays
from host_tests.scenarios.test_long_spans import idle
from utach import selftest
from utach_tools.flashing.selftest import Trial
from utach_tools.virtual.wiring.square import Recorded


@pytest.fixture
def capture():
    """The port's capture alone, with the loop stopped."""
    board = ModelledPyboard()
    board.interrupt()
    capture = board.interpreter.load("utach.ports.stm32.capture").Capture(board.pins)
    capture.board = board
    return capture


def poll_after(capture, duration_ns):
    capture.board.run_until(capture.board.now_ns + duration_ns)
    return capture.poll()


@pytest.mark.parametrize("hz", [1_000_000, 3_000_000])
def test_a_stamp_always_belongs_to_its_count(capture, hz):
    capture.board.wiring.square.turn(capture.board.now_ns, hz)
    poll_after(capture, MS)
    for number in range(500):
        before = capture.stamp
        edges = poll_after(capture, 100_000 + 7 * number)
        assert capture.stamp - before == pytest.approx(edges * 84e6 / hz, abs=1)


@pytest.mark.parametrize("quarters", range(4))
def test_a_cycle_is_counted_where_a_rises_however_the_shaft_stood_at_the_start(quarters):
    board = ModelledPyboard()
    board.interrupt()
    board.wiring.square.turn(board.now_ns, 250)  # a quarter in each millisecond
    board.run_until(board.now_ns + quarters * MS)
    capture = board.interpreter.load("utach.ports.stm32.capture").Capture(board.pins)
    capture.board = board
    seen = [(poll_after(capture, MS), capture.steps) for _ in range(8)]
    assert sorted(seen) == [(0, 0)] * 6 + [(1, 1)] * 2


def test_edges_too_fast_to_pair_are_still_counted(capture):
    capture.board.wiring.square.turn(capture.board.now_ns, 20e6)
    assert poll_after(capture, MS) == pytest.approx(20_000, abs=30)


@pytest.mark.parametrize(("lead_deg", "hz"), [(90, 1e6), (90, -1e6), (None, 1e6)])
@pytest.mark.parametrize("stall_ms", [4, 9, 17, 500])
def test_a_stall_at_1_mhz_loses_no_edge_and_no_cycle(capture, stall_ms, lead_deg, hz):
    board = capture.board
    board.wiring.square.turn(board.now_ns, hz, lead_deg=lead_deg)
    board.run_until(board.now_ns + stall_ms * MS)
    board.wiring.square.turn(board.now_ns, 0)
    assert poll_after(capture, MS) == 1000 * stall_ms
    assert capture.steps == (hz / 1000 * stall_ms if lead_deg else 0)


@pytest.mark.parametrize("min_pulse_us", range(1, 11))
def test_the_filter_ignores_what_is_shorter_and_passes_1_6_times_it(capture, min_pulse_us):
    capture.set_filter(min_pulse_us)
    for width_ns, expected in ((1000 * min_pulse_us - 1, 0), (1600 * min_pulse_us, 50)):
        now_ns = capture.board.now_ns
        starts_ns = range(now_ns + MS, now_ns + MS + 50 * 100_037, 100_037)
        pulses = Recorded([time_ns for start in starts_ns for time_ns in (start, start + width_ns)])
        capture.board.wiring.square.play(now_ns, pulses)
        assert poll_after(capture, 7 * MS) == expected


def test_a_short_gap_in_a_pulse_is_no_second_edge(capture):
    capture.set_filter(5)
    at_ns = capture.board.now_ns + MS
    pulse = Recorded([at_ns, at_ns + 50_000, at_ns + 54_900, at_ns + 100_000])
    capture.board.wiring.square.play(capture.board.now_ns, pulse)
    assert poll_after(capture, 2 * MS) == 1


def test_every_counter_and_the_microsecond_clock_wrap_twice_at_1_mhz():
    rig = bench(ModelledPyboard, {"input.rated_hz": 1e6})
    began_ns = rig.now_ns
    rig.turn(1e6)
    rig.run(0.01)
    steady_ns = rig.now_ns
    while rig.now_ns - began_ns < 2.02 * 2**32 * 1000:
        idle(rig, 400, 3)
        assert rig.hz() == pytest.approx(1e6, rel=0.5e-6)
    cycles = (rig.now_ns - began_ns) // 1000 + 1000
    rig.board.run_until(began_ns + 1000 * cycles)
    rig.turn(0)
    assert rig.relay_history(steady_ns) == []
    live = rig.live()
    assert (live.pulses, live.position % 2**32) == (cycles % 2**32, cycles % 2**32)


def test_the_millisecond_clock_wraps_unnoticed():
    rig = bench(ModelledPyboard, hz=50)
    rig.run(0.1)
    idle(rig, 2**30 / 1000 - 200, 400)
    idle(rig, 199.5, 1)
    while rig.now_ns < 2**30 * MS + 300 * MS:
        assert rig.hz() == pytest.approx(50, rel=0.5e-6)
    assert (rig.relay_history(), rig.board.resets) == ([relays(5)], 0)


def trials_of(board, monkeypatch):
    board.interrupt()
    hardware = board.interpreter.load("utach.ports.stm32.hardware").Hardware(board.pins)
    monkeypatch.setitem(sys.modules, "utach_board", board.pins)
    monkeypatch.setattr("utach.boot.open_hardware", lambda _: hardware)
    poll = hardware.capture.poll

    def slow_poll():
        board.chip.now_ns += 200_000
        return poll()

    hardware.capture.poll = slow_poll
    signal = board.interpreter.load("utach.ports.stm32.test_signal").TestSignal
    return [Trial(reverse, **counts) for reverse, counts in selftest.run_trials(signal)]


def test_the_self_test_passes_with_its_jumpers(monkeypatch):
    board = ModelledPyboard()
    board.join_self_test_pins()
    trials = trials_of(board, monkeypatch)
    assert [trial.failure for trial in trials] == [None] * 8
    expected_hz = [hz for hz in (10, 1000, 100_000, 1_000_000) for _ in range(2)]
    assert [float(trial.read_hz) for trial in trials] == pytest.approx(expected_hz, rel=1e-4)


def test_the_self_test_fails_without_them(monkeypatch):
    assert {trial.failure for trial in trials_of(ModelledPyboard(), monkeypatch)} == {
        "no signal on A"
    }
