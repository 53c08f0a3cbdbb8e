"""The flawed wheel of `utach sim`, seen at the input's pins and by the unit."""

from dataclasses import replace

import numpy as np
import pytest

from host_tests.rigs.command_line import fails, succeeds
from host_tests.rigs.sim_parts import SimBench
from utach_tools.sim.sensor import Flaws


def transitions_ns(bench):
    wire = bench.board.wiring.square.a
    return np.array([wire.time_ns(n) for n in range(wire.count(bench.board.now_ns))])


def periods_us(bench):
    return np.diff(transitions_ns(bench)[::2]) / 1000


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("pulses_per_rev", [58, 60])
def test_a_60_2_wheel_turns_at_the_rpm_given_either_way(pulses_per_rev, reverse):
    settings = {"input": {"pulses_per_rev": pulses_per_rev}}
    bench = SimBench(settings, rpm=1000, teeth=60, flaws=Flaws(missing=2), reverse=reverse)
    bench.wait(0.2)
    turn = sorted(periods_us(bench)[5:63])
    assert turn == pytest.approx([1000] * 57 + [3000], abs=0.002)
    assert (bench.board.unit.reading.position.low < 0) == reverse


def test_pitch_error_is_of_the_size_given_and_the_same_in_every_turn():
    bench = SimBench(hz=2000, teeth=200, flaws=Flaws(pitch_error=0.02))
    bench.wait(0.21)
    periods = periods_us(bench)
    assert periods[:200] == pytest.approx(periods[200:400], abs=0.002)
    assert periods.std() / 500 == pytest.approx(0.02 * 2**0.5, rel=0.2)  # of two edges


def test_spikes_come_at_the_rate_given_even_at_standstill():
    bench = SimBench(hz=0, flaws=Flaws(spikes_hz=500))
    bench.wait(0.4)
    widths_ns = np.diff(transitions_ns(bench))[::2]
    assert set(widths_ns) == {2000}
    assert len(widths_ns) == pytest.approx(200, abs=3 * 200**0.5)


def test_a_flaw_that_comes_while_running_moves_no_other_edge():
    perfect, flawed = SimBench(hz=310), SimBench(hz=310)
    for bench in (perfect, flawed):
        bench.wait(0.05)
        bench.machine.hz = 470
        bench.wait(0.05)
    flawed.machine.spike()
    for bench in (perfect, flawed):
        bench.wait(0.05)
        bench.machine.hz = 200
        bench.wait(0.05)
    with_spike = transitions_ns(flawed)
    at = np.diff(with_spike).argmin()
    assert np.delete(with_spike, [at, at + 1]) == pytest.approx(transitions_ns(perfect), abs=2)


def test_above_20_khz_the_wheel_is_perfect_and_below_it_flawed_again():
    bench = SimBench(hz=20_000, flaws=Flaws(missing=1))
    for hz, longest_us in [(1e6, 1), (10_000, 200)]:
        bench.wait(0.01)
        bench.machine.hz = hz
        bench.wait(0.02)
        assert periods_us(bench)[-100:].max() == pytest.approx(longest_us, abs=0.002)


def test_the_unit_rides_through_a_tooth_that_breaks_off_on_a_noisy_wheel():
    settings = {"input": {"pulses_per_rev": 24, "rated_rpm": 1000}}
    bench = SimBench(settings, flaws=Flaws(pitch_error=0.01, spikes_hz=5))
    bench.wait(0.5)
    bench.machine.flaws = replace(bench.machine.flaws, missing=1)
    for _ in range(100):
        bench.wall_ns += 10_000_000
        assert bench.runner.tick() == []
    assert bench.board.unit.reading.missed.low and bench.board.unit.reading.stray.low


def test_the_options_reach_the_machine_or_are_refused():
    options = "--teeth", 8, "--missing", 1, "--pitch-error", 1, "--spikes", 1
    assert "J5 on" in succeeds("sim", *options, "--seconds", 0.3)
    assert "has 8 teeth" in fails("sim", "--teeth", 8, "--missing", 8)
    assert "up to 20000 Hz" in fails("sim", "--hz", 30_000, "--spikes", 1)
