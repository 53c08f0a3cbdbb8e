"""Noise that brings more doubts than a pass has time for. Long passes stand for a busy CPU."""

import numpy as np
import pytest

from host_tests.rigs.analog import fast_hz
from host_tests.rigs.bench import LEARNED, MS, relays
from host_tests.rigs.first_turns import OVERSPEED, PITCHES, powered, turning
from host_tests.rigs.wheels import AT_ONCE, closing_time_ns, in_lasting_noise, playing

PASS_NS = 3 * MS
WHEELS = {"even": [1] * 60} | {name: PITCHES[name] for name in ("60-2", "36-2-2-2", "12+1")}


def busy(rises_ns, strays_ns, teeth, rated_hz):
    rig = powered(teeth, rated_hz, rises_ns, strays_ns)
    rig.run(0.1)
    rig.board.pass_ns = PASS_NS
    return rig


@pytest.mark.parametrize("noise", ["dropouts", "strays"])
@pytest.mark.parametrize("hz", [8000, 16_000])
@pytest.mark.parametrize("pitches", WHEELS.values(), ids=WHEELS)
def test_the_reading_stays_within_2_percent_and_a_true_overspeed_trips(pitches, hz, noise):
    rises_ns = turning(pitches, hz, turns=hz * 7 // 10 // len(pitches))
    ramp = np.interp(rises_ns, [400 * MS, 450 * MS], [1, OVERSPEED])
    rises_ns = np.cumsum(np.diff(rises_ns, prepend=0) / ramp)
    rig = busy(*in_lasting_noise(rises_ns, noise, 110 * MS), len(pitches), hz)
    while rig.now_ns < 390 * MS:
        rig.run(PASS_NS / 1e9)
        assert fast_hz(rig) == pytest.approx(hz, rel=0.02)
    assert rig.board.unit.reading.noisy
    rig.run(0.2)
    assert rig.relay_history(100 * MS) == [relays(5, 6)]
    passed_ns = rises_ns[np.argmax(ramp > 1.15)]
    assert abs(closing_time_ns(rig, 6) - passed_ns) < 2 * PASS_NS


@pytest.mark.parametrize("factor", [0.5, 0.8, 1.25, 2])
def test_a_jump_in_the_noise_is_no_noise(factor):
    periods_ns = np.repeat([125_000, 125_000 / factor], 3000)
    rises_ns = np.cumsum(periods_ns)
    rig = busy(*in_lasting_noise(rises_ns, "dropouts", 110 * MS), 60, 8000)
    rig.board.run_until(round(rises_ns[3000]) + 10 * PASS_NS)
    for _ in range(20):
        rig.run(PASS_NS / 1e9)
        assert fast_hz(rig) == pytest.approx(8000 * factor, rel=0.02)


def test_a_broken_tooth_of_a_fast_small_wheel_hides_no_overspeed():
    rises_ns = turning([1], OVERSPEED * 16_000, turns=10_000)
    rig = busy(np.delete(rises_ns, slice(3000, None, 8)), (), 8, 16_000)
    rig.run(0.3)
    assert (rig.relays, rig.relay_history(100 * MS)) == (relays(5, 6), [])


def test_a_wheel_is_learned_though_its_own_gaps_keep_the_cpu_busy():
    """It follows noise that hid its shape at power-up."""
    rises_ns = turning(PITCHES["12-2"], 16_000, turns=1000)
    noise_ns = np.sort(np.random.default_rng(1).uniform(0, 150 * MS, 1800))
    rig = busy(np.concatenate([noise_ns, 151 * MS + rises_ns]), (), 10, 16_000)
    rig.run(0.5)
    assert rig.live().status & LEARNED
    assert fast_hz(rig) == pytest.approx(16_000, rel=1e-3)


def test_without_riding_through_every_edge_is_still_believed():
    rises_ns = turning([1], 16_000, turns=8000)
    settings = AT_ONCE | {"input.pulses_per_rev": 60, "input.gate_ms": 100}
    rig = playing(in_lasting_noise(rises_ns, "dropouts", 110 * MS)[0], settings)
    rig.board.pass_ns = PASS_NS
    rig.run(0.4)
    assert rig.live().hz == pytest.approx(0.8 * 16_000, rel=0.03)
