"""The input signals that the unit is timed on."""

from dataclasses import dataclass

import numpy as np

from host_tests.rigs.bench import MS
from utach_tools.virtual.wiring.square import Recorded

PITCH_ERROR = 0.01
LEAD_IN_TURNS = 10  # at a steady speed, in which the wheel is learned

# J5 closes at 95 % and opens at 94.1 %. The ramps turn about the middle of that band, by steps
# that leave it half a step on each side, so that one edge and no other takes a reading across.
_MIDDLE, _BAND = 0.9455, 0.009
_TRIP_GATE_NS = 1 * MS


@dataclass(frozen=True)
class Input:
    mode: str
    rated_hz: float
    teeth: int
    ramp_periods: int = 0  # odd; a turn is an odd number of ramps, or a small part of one
    profile: str = "f98a"
    extra_limit_us: float = 0

    @property
    def settings(self):
        return {
            "profile": self.profile,
            "input.mode": self.mode,
            "input.rated_hz": self.rated_hz,
            "input.pulses_per_rev": self.teeth,
            "relays.j5.hysteresis": f"{100 * _BAND:g}%",
        }

    @property
    def ramp_ns(self):
        return self.ramp_periods * 1e9 / (self.rated_hz * _MIDDLE)

    @property
    def lead_in_ns(self):
        return round(max(60 * MS, LEAD_IN_TURNS * self.teeth * 1e9 / (self.rated_hz * _MIDDLE)))


INPUTS = {
    "square 1 kHz": Input("square", 1000, 11, 11, "f98b"),
    "square 20 kHz": Input("square", 20_000, 60, 221, "f98b"),
    "sine 1 kHz": Input("sine", 1000, 11, 11, extra_limit_us=5000),
    "both 1 kHz": Input("both", 1000, 11, 11, extra_limit_us=5000),
    "current": Input("square", 1000, 1, 11, "ct03"),
}


def give_ramps(rig, source, end_ns):
    """Give the signal from now on. Return the time of each edge that must move J5."""
    if source.profile == "ct03":
        return _give_current_steps(rig, source, end_ns)
    half = source.ramp_periods // 2
    rising = _BAND * 1000 / source.rated_hz * np.arange(-half, half + 1)  # 0.9 % a millisecond
    ramps = int((end_ns - rig.now_ns) / source.ramp_ns) + 4
    lead_in = np.full(round(source.lead_in_ns * source.ramp_periods / source.ramp_ns), rising[0])
    shares = _MIDDLE + np.concatenate([lead_in, *[rising, -rising] * (ramps // 2)])
    even_ns = rig.now_ns + 10_000 + np.cumsum(1e9 / (source.rated_hz * shares))
    rises_ns = uneven(even_ns, source.teeth) if source.mode == "square" else even_ns
    give_cycles(rig, rises_ns, square=source.mode != "sine", sine=source.mode != "square")
    return [rises_ns[edge] for edge in _crossings(even_ns, source.rated_hz)]


def uneven(rises_ns, teeth):
    """Move each tooth of an even wheel by its own error of pitch."""
    cycles = np.arange(len(rises_ns))
    errors = np.random.default_rng(teeth).normal(0, PITCH_ERROR, teeth)
    return np.interp(cycles + errors[cycles % teeth], cycles, rises_ns)


def give_cycles(rig, rises_ns, square=True, sine=False):
    cycles = np.arange(len(rises_ns))
    if sine:
        rig.wiring.voltages[0] = lambda times_s: (
            1.65 + np.sin(2 * np.pi * np.interp(times_s * 1e9, rises_ns, cycles))
        )
    if square:
        halves = np.arange(2 * len(cycles) - 2) / 2
        a, b = (Recorded(np.interp(halves + lag, cycles, rises_ns).round()) for lag in (0, 0.25))
        rig.wiring.square.play(rig.now_ns, a, b)


def _give_current_steps(rig, source, end_ns):
    steps_ns = np.arange(rig.now_ns + source.lead_in_ns, end_ns + 20 * MS, source.ramp_ns)
    shares = np.resize([0.90, 0.99], len(steps_ns) + 1)
    shares += np.random.default_rng(0).uniform(0, 0.005, len(shares))  # new digits to display
    rig.wiring.voltages[1] = lambda times_s: (
        1.65 + 1.5 * shares[np.searchsorted(steps_ns, times_s * 1e9)]
    )
    return list(steps_ns)


def _crossings(rises_ns, rated_hz):
    """Yield each edge at which the newest periods that span the trip gate pass J5's band."""
    oldest = np.searchsorted(rises_ns, rises_ns - _TRIP_GATE_NS, side="right") - 1
    closed = False
    for edge in np.flatnonzero(oldest >= 0):
        share = (edge - oldest[edge]) * 1e9 / (rises_ns[edge] - rises_ns[oldest[edge]]) / rated_hz
        if share < _MIDDLE - _BAND / 2 if closed else share >= _MIDDLE + _BAND / 2:
            closed = not closed
            yield edge
