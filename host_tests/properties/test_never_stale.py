"""Three promises, on seeded wheels, speeds, gates and input modes.

The fast reading never freezes, an overspeed always trips, and the average keeps to its gate.
"""

from dataclasses import dataclass

import numpy as np
import pytest

from host_tests.rigs.analog import SINE_CHANNEL, averaged_hz, fast_hz, watch
from host_tests.rigs.bench import MS, bench, relays
from host_tests.rigs.captures import capture
from host_tests.rigs.wheels import UNEVEN_WHEELS, ever_closed
from utach.status import FAULT_STALE
from utach_tools.replay.load import load_recording
from utach_tools.replay.recording import Request
from utach_tools.replay.stretch import RecordedSine
from utach_tools.virtual.board import SimulatedBoard
from utach_tools.virtual.wiring.square import Recorded
from utach_tools.virtual.wiring.wheel import Wheel, pulse_edges_ns

SINE_DELAY_S = 0.005
LOOP_S = 0.002


@dataclass
class Case:
    wheel: Wheel
    hz: float
    settings: dict

    @classmethod
    def drawn(cls, seed):
        random = np.random.default_rng(seed)
        even = [Wheel.toothed(random.integers(2, 121), pitch_error=e, seed=seed) for e in (0, 0.01)]
        wheel = random.choice([*even, *UNEVEN_WHEELS.values()])
        mode = ("square", "square", "sine", "both")[seed % 4]
        hz = round(np.exp(random.uniform(np.log(20), np.log(8000 if seed % 4 > 1 else 30_000))))
        teeth = len(wheel.angles)
        hz = max(hz, 10 * teeth)
        given = int(random.choice([teeth, teeth, 0, teeth + 1]))
        # Where the wheel is not learned an extra tooth is a stray, so it is no part of the rating.
        counted = teeth if given == teeth and mode != "sine" else min(teeth, 1 / wheel.pitch)
        settings = {
            "input.mode": mode,
            "input.rated_hz": round(hz * counted / teeth, 3),
            "input.pulses_per_rev": given,
            "input.gate_ms": int(random.choice([5, 50, 300])),
            "input.trip_gate_ms": int(random.choice([1, 1, 20, 300])),
            "input.ride_through": bool(random.random() < 0.75),
        }
        return cls(wheel, hz, settings)

    @property
    def turn_s(self):
        return len(self.wheel.angles) / self.hz

    @property
    def trip_s(self):
        """How long a speed may last before the fast reading has it."""
        delay_s = LOOP_S + SINE_DELAY_S * (self.settings["input.mode"] != "square")
        gate_s = self.settings["input.trip_gate_ms"] / 1000
        return gate_s + 2 * self.turn_s + 10 / self.hz + delay_s

    def played(self, times_s, shares):
        rpm = np.multiply(shares, 60 / self.turn_s)
        rises_ns = self.wheel.rises_ns(times_s, rpm, jitter=1e-4)

        def volts(at_s):
            cycles = np.interp(at_s * 1e9, rises_ns, np.arange(len(rises_ns)))
            return 1.65 + np.sin(2 * np.pi * cycles)

        def wired(values, wiring):
            wiring.square.play(0, Recorded(pulse_edges_ns(rises_ns)))
            wiring.voltages[SINE_CHANNEL] = volts
            return SimulatedBoard(values, wiring)

        rig = bench(wired, self.settings)
        rig.board.pass_ns = 2 * MS if self.hz < 200 else MS
        return rig


@pytest.mark.parametrize("seed", range(48))
def test_an_overspeed_trips_and_both_readings_follow(seed):
    case = Case.drawn(seed)
    jump_s = 2 * case.trip_s + 0.03
    share = np.random.default_rng(seed).choice([1.15 * 1.05, 1.5, 2, 3.3])
    share = min(share, max(40_000 / case.hz, 1.15 * 1.05))
    settle_s = 2 * case.settings["input.gate_ms"] / 1000 + case.trip_s
    end_s = jump_s + case.trip_s + settle_s + case.turn_s + 0.1
    rig = case.played([0, jump_s, jump_s + 1e-6, end_s], [1, 1, share, share])
    rig.run(jump_s)
    jumped_ns = rig.now_ns
    was_closed = rig.relays & relays(6)
    rig.run(case.trip_s)
    assert (was_closed | ever_closed(rig, jumped_ns)) & relays(6), case
    rig.run(settle_s)
    seen = watch(rig, case.turn_s + 0.02, lambda rig: (fast_hz(rig), averaged_hz(rig)))
    # A wheel that is not learned reads the rate of its usual teeth, up to 9 % from its mean.
    assert np.median(seen, axis=0) == pytest.approx([share * case.hz] * 2, rel=0.3), case
    assert rig.board.unit.status.faults == 0


@pytest.mark.parametrize("seed", range(48, 72))
def test_on_a_ramp_the_fast_reading_never_freezes(seed):
    case = Case.drawn(seed)
    span_s = 2 * case.trip_s + 0.03
    rig = case.played([0, 5 * span_s], [1, 1.3])
    rig.run(span_s)
    for _ in range(6):
        assert len(set(watch(rig, case.trip_s))) > 1, case


def test_a_signal_that_gives_no_reading_is_a_fault_and_closes_no_brake():
    def volts(times_s):  # from 0.2 s on, each cycle has another size and offset
        cycles = np.floor(50 * times_s)
        size = np.where((times_s > 0.2) & (times_s < 1.5) & (cycles % 2 == 1), 0.25, 1.5)
        return 1.65 + size * np.sin(100 * np.pi * times_s) + (1.5 - size) * (cycles % 4 == 1)

    def wired(values, wiring):
        wiring.voltages[SINE_CHANNEL] = volts
        return SimulatedBoard(values, wiring)

    rig = bench(wired, {"input.mode": "sine", "relays.j7.mode": "fault"})
    rig.run(1.4)
    assert (rig.live().faults, rig.relays & relays(7)) == (FAULT_STALE, relays(7))
    rig.run(0.4)
    assert (rig.live().faults, rig.relays) == (0, relays(5))
    assert not ever_closed(rig) & relays(1, 2, 3, 4)


@pytest.mark.parametrize("trip_gate_ms", [300, 373])
def test_p12_a_real_pickup_played_ever_faster_trips(trip_gate_ms):
    recording = load_recording(capture("wheels/trigger_adc_real1.csv"), Request(sine="crank"))
    pickup = RecordedSine.fitted(recording.sine, None, None)

    def wired(values, wiring):  # from 100 % to 150 % in 3 s, then steady
        wiring.voltages[SINE_CHANNEL] = lambda times_s: pickup(
            times_s + np.minimum(times_s, 3) ** 2 / 12 + np.maximum(times_s - 3, 0) / 2
        )
        return SimulatedBoard(values, wiring)

    inputs = {"mode": "sine", "pulses_per_rev": 60, "rated_hz": 160.75}
    rig = bench(wired, {"input": inputs | {"trip_gate_ms": trip_gate_ms}})
    rig.board.pass_ns = MS
    rig.run(3.5)
    assert rig.relays == ever_closed(rig) == relays(5, 6, 7)
    assert rig.live().percent == pytest.approx(150, rel=0.03)
