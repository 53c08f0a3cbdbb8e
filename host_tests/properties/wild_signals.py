"""Plays signals that no machine should give, and fails if a board would crash or hang on one.

Run it as `python -m host_tests.properties.wild_signals`. The same seed gives the same case.
"""

import argparse
import multiprocessing
from dataclasses import dataclass, field

import numpy as np

from host_tests.properties.settings_model import KEYS, PROFILES, RANGES, by_key, changed
from host_tests.rigs.bench import (
    DOWN,
    MS,
    SET,
    UP,
    Rig,
    line_format,
    read_request,
    register_of,
    write_request,
)
from host_tests.rigs.board_arithmetic import board_arithmetic
from host_tests.rigs.first_turns import PITCHES
from host_tests.rigs.wheels import playing
from utach_tools.config.parse import settings_from
from utach_tools.virtual.board import SimulatedBoard

_PASS_NS = 370_000
_LONGEST_PASS_NS = 400 * MS  # long passes save time, and this one is still no more than a stall
_MOST_PASSES = 1500  # for a stretch of the signal, unless they would be longer than that
# The others would cut the test off from the unit, or the unit from the signal.
_FREE_KEYS = [key for key in KEYS if not key.startswith(("serial", "input.min_pulse_us"))]


def _spread(random, low, high):
    """Each decade is as likely as the next."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _one_of(random, *choices):
    return choices[random.integers(len(choices))]


@dataclass
class _Run:
    """Stretches of a wheel's signal, each at a speed of its own, and silences between them."""

    random: np.random.Generator
    pitches: np.ndarray
    end_ns: float = 0
    rises_ns: list = field(default_factory=list)
    strays_ns: list = field(default_factory=list)
    stretches: list = field(default_factory=list)  # the end of each, and the time of a pass in it

    def turn(self, hz):
        """Return the speed at the end."""
        random = self.random
        edges = int(_spread(random, 2, 6 * len(self.pitches) + 60))
        ramp = 1 + _one_of(random, 0, 0, 0, 0.01, -0.01, 0.1, -0.1) * random.random()
        speeds_hz = np.clip(hz * ramp ** np.minimum(np.arange(edges), 30), 0.005, 300_000)
        periods_ns = np.resize(self.pitches, edges) / self.pitches.mean() / speeds_hz * 1e9
        periods_ns *= random.normal(1, _one_of(random, 0, 1e-4, 0.01, 0.05), edges)
        self.pitches = np.roll(self.pitches, -edges)
        rises_ns = self.end_ns + np.cumsum(np.maximum(periods_ns, 500))
        self.rises_ns += [*rises_ns[random.random(edges) >= _one_of(random, 0, 0, 0.1, 0.3)]]
        strays = int(edges * _one_of(random, 0, 0, 0.05, 0.1, 0.2, 0.5, 2))
        self.strays_ns += [*random.uniform(self.end_ns, rises_ns[-1], strays)]
        if random.random() < 0.15:
            burst_ns = np.cumsum(random.uniform(0.5, 1.5, int(_spread(random, 2, 400))))
            self.strays_ns += [*random.choice(rises_ns) + burst_ns * _spread(random, 1000, MS)]
        self._end_at(rises_ns[-1], _one_of(random, 0.3, 0.3, 2, 40) * 1e9 / speeds_hz.max())
        return speeds_hz[-1]

    def stand(self, hz):
        random = self.random
        seconds = _one_of(random, _spread(random, 0.001, 30), _spread(random, 2, 30) / hz)
        silence_ns = min(seconds, 1200) * 1e9
        self._end_at(self.end_ns + silence_ns, silence_ns / 30)

    def _end_at(self, end_ns, pass_ns):
        pass_ns = max(pass_ns, (end_ns - self.end_ns) / _MOST_PASSES, _PASS_NS)
        self.stretches.append((round(end_ns), round(min(pass_ns, _LONGEST_PASS_NS))))
        self.end_ns = end_ns


def _wheel_settings(random, pitches, hz):
    teeth = len(pitches)
    settings = {
        "pulses_per_rev": _one_of(random, teeth, teeth, teeth, teeth + 1, round(sum(pitches)), 0),
        "rated_hz": round(np.clip(hz * _one_of(random, 1, 1, 1e-4, 0.01, 100), 0.001, 1e6), 3),
        "zero_below_hz": _one_of(random, 0.001, 0.001, 0.1, 10),
        "gate_ms": _one_of(random, 1, 50, 50, 10_000),
        "trip_gate_ms": _one_of(random, 1, 1, 20, 1000),
        "ride_through": bool(random.random() < 0.9),
        "loss_above": _one_of(random, "off", "30%"),
    }
    return {"input": settings, "relays.j1.mode": _one_of(random, "under", "creep")}


def wild_wheel(random):
    """Jumps, ramps, strays, bursts, dropouts and silences, from 0.005 Hz to 300 kHz."""
    known = np.array(_one_of(random, *PITCHES.values()), float)
    even = np.ones(int(_spread(random, 2, 257)))
    uneven = random.uniform(0.2, 2, int(_spread(random, 2, 20)))
    pitches = _one_of(random, known, known, even, uneven)
    hz = _spread(random, 0.02, 60_000)
    settings = _wheel_settings(random, pitches, hz)
    run = _Run(random, np.roll(pitches, random.integers(len(pitches))))
    while len(run.rises_ns) < 2 or random.random() < 0.7:
        hz = run.turn(hz)
        if random.random() < 0.3:
            run.stand(hz)
        jump = _one_of(random, 1, 1, _spread(random, 0.2, 5), _spread(random, 1e-4, 1e4))
        hz = np.clip(hz * jump, 0.02, 100_000)
    rig = playing(run.rises_ns, settings, run.strays_ns, stray_width_ns=200)
    for end_ns, rig.board.pass_ns in run.stretches:
        rig.board.run_until(end_ns)
    return rig


def _any_setting(random):
    key = _one_of(random, *_FREE_KEYS)
    low, high = RANGES[key]
    between = int(_spread(random, 1, high + 2)) * _one_of(random, 1, -1 if low < 0 else 1)
    return key, _one_of(random, low, high, *[min(max(between, low), high)] * 2)


def _any_voltage(random, hz):
    size_v = _spread(random, 0.003, 5)
    middle_v = _one_of(random, 1.65, 1.65, random.uniform(-0.5, 3.8))
    noise_v = _one_of(random, 0, _spread(random, 0.001, 1))
    sweep_hz = _one_of(random, 0, 0, _spread(random, 0.02, 10))
    shape = _one_of(
        random,
        np.sin,
        np.sin,
        np.zeros_like,
        lambda angles: np.sign(np.sin(angles)),
        lambda angles: np.cos(angles) > 0.998,
        lambda angles: np.sin(angles) * np.sin(angles / 9),
    )

    def volts(times_s):
        angles = 2 * np.pi * hz * times_s * (1 + np.sin(2 * np.pi * sweep_hz * times_s) / 2)
        return random.normal(middle_v + size_v * shape(angles), noise_v)

    return volts


def _interfere(random, rig):
    match random.integers(6):
        case 0:
            rig.board.stall(round(_spread(random, MS, 500 * MS)))
        case 1:
            rig.board.pass_ns = 5 * MS
            rig.press(*(_one_of(random, SET, UP, DOWN) for _ in range(random.integers(1, 12))))
            rig.board.pass_ns = _PASS_NS
        case 2:
            key, value = _any_setting(random)
            rig.exchange(write_request(register_of(key), [value >> 16 & 0xFFFF, value & 0xFFFF]))


def wild_settings(random):
    """Settings at their limits, with any voltage on the analog inputs, while a master reads."""
    settings = by_key(settings_from({"serial.baud": 115200, "profile": _one_of(random, *PROFILES)}))
    settings["input.mode"] = _one_of(random, 0, 1, 2)
    for _ in range(_one_of(random, 0, 5, 20, 80)):
        settings = changed(settings, dict([_any_setting(random)])) or settings
    values = list(settings.values())
    rig = Rig(SimulatedBoard(values))
    rig.line.format = line_format(values)
    for _ in range(random.integers(1, 6)):
        hz = _spread(random, 0.05, 30_000)
        rig.wiring.voltages[:] = [_any_voltage(random, hz)] * 2
        square_hz = _one_of(random, 0, hz, hz, -hz, _spread(random, 0.1, 5e6))
        rig.turn(square_hz, lead_deg=_one_of(random, 90, None))
        rig.board.pass_ns = _one_of(random, _PASS_NS, MS, 3 * MS, 10 * MS)
        rig.run(rig.board.pass_ns * _spread(random, 5, 500) / 1e9)
        rig.board.pass_ns = _PASS_NS
        _interfere(random, rig)
        rig.exchange(read_request(0x1000, 44))
        rig.exchange(read_request(_one_of(random, 0, 0, 1, 16), _one_of(random, 1, 2, 4, 10)))
    return rig


def play(seed):
    """Return the bench after it. One case in five has a wheel, as those take longer."""
    with board_arithmetic():
        try:
            return (wild_settings if seed % 5 else wild_wheel)(np.random.default_rng(seed))
        except Exception as error:
            error.add_note(f"to see it again: python -m {__spec__.name} --first {seed} --cases 1")
            raise


def _seconds_of(seed):
    return play(seed).now_ns / 1e9


def main():
    parser = argparse.ArgumentParser(prog="wild_signals", description=__doc__)
    parser.add_argument("--cases", type=int, default=5000)
    parser.add_argument("--first", type=int, default=0, help="the seed to begin with")
    options = parser.parse_args()
    if options.cases < 1 or options.first < 0:
        parser.error("--cases must be 1 or more, and --first 0 or more")
    seeds = range(options.first, options.first + options.cases)
    with multiprocessing.Pool() as pool:
        seconds = sum(pool.imap_unordered(_seconds_of, seeds))
    print(f"{options.cases:,} cases and {seconds / 3600:.1f} hours of signal, no fault")


if __name__ == "__main__":
    main()
