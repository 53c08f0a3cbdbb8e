"""What the unit is given to do while it is timed."""

from dataclasses import dataclass

import numpy as np

from host_tests.rigs.bench import MS, read_request, sealed
from utach_tools.virtual.wiring.square import Recorded

TIMED_READ = read_request(0x10, 2)
_LIVE_READ = read_request(0x1000, 30)  # the longest job that the bus can give, writes aside


@dataclass(frozen=True)
class Input:
    """A signal that steps across the setpoint of J5, 95 % of rated, and back."""

    name: str
    profile: str
    mode: str
    rated_hz: float
    dwell_ms: float
    extra_limit_us: float = 0

    @property
    def settings(self):
        return {"profile": self.profile, "input.mode": self.mode, "input.rated_hz": self.rated_hz}


INPUTS = {
    "square": Input("square 1 kHz", "f98b", "square", 1000, 4.5),
    "fast square": Input("square 20 kHz", "f98b", "square", 20_000, 4.5),
    "sine": Input("sine 1 kHz", "f98a", "sine", 1000, 10, extra_limit_us=5000),
    "both": Input("both 1 kHz", "f98a", "both", 1000, 10, extra_limit_us=5000),
    "current": Input("current", "ct03", "square", 1000, 4.5),
}
_SHARES = (0.90, 0.99)
_CLOSES_AT, _OPENS_UNDER = 0.95, 0.94
_TRIP_GATE_NS = 1 * MS


def stepping_signal(rig, source, end_ns, random):
    """Give the signal from now on. Return the time of each event that must move J5."""
    rises, steps, share = [rig.now_ns + 10_000], [], 0
    lead_in_ms = 60
    while rises[-1] < end_ns + 20 * MS:
        dwell_ns = (lead_in_ms + source.dwell_ms * random.uniform(1, 1.3)) * MS
        # No two dwells are alike, so that the display has new digits to show.
        period_ns = 1e9 / (source.rated_hz * (_SHARES[share] + random.uniform(0, 0.005)))
        rises += list(rises[-1] + period_ns * np.arange(1, round(dwell_ns / period_ns) + 1))
        steps.append(rises[-1])
        share, lead_in_ms = 1 - share, 0
    rises = np.array(rises)
    if source.profile == "ct03":
        volts = 1.65 + 1.5 * np.array(_SHARES)
        rig.wiring.voltages[1] = lambda times_s: volts[np.searchsorted(steps, times_s * 1e9) % 2]
        return [step for step in steps if step < end_ns]
    give_cycles(rig, source, rises)
    return [event for event in _crossings(rises, source.rated_hz) if event < end_ns]


def give_cycles(rig, source, rises_ns):
    cycles = np.arange(len(rises_ns))
    if source.mode != "square":
        rig.wiring.voltages[0] = lambda times_s: (
            1.65 + np.sin(2 * np.pi * np.interp(times_s * 1e9, rises_ns, cycles))
        )
    if source.mode == "sine":
        return
    halves = np.arange(2 * len(cycles) - 2) / 2
    a, b = (Recorded(np.interp(halves + lag, cycles, rises_ns).round()) for lag in (0, 0.25))
    rig.wiring.square.play(rig.now_ns, a, b)


def _crossings(rises_ns, rated_hz):
    """Yield each edge at which the newest periods that span the trip gate pass J5's band."""
    closed = False
    for newest, time_ns in enumerate(rises_ns):
        oldest = np.searchsorted(rises_ns, time_ns - _TRIP_GATE_NS, side="right") - 1
        if oldest >= 0:
            share = (newest - oldest) * 1e9 / (time_ns - rises_ns[oldest]) / rated_hz
            if share < _OPENS_UNDER if closed else share >= _CLOSES_AT:
                closed = not closed
                yield time_ns


def polling(rig, start_ns, count, random, patience_ns=2 * MS, live_every=5):
    """Ask as fast as a master may, at random phases. Return when each timed read ends."""
    line, ends_ns = rig.line, []
    while len(ends_ns) < count:
        requests = [TIMED_READ] * min(live_every or count, count - len(ends_ns))
        for request in requests + [_LIVE_READ] * bool(live_every):
            end_ns = line.send(start_ns + random.uniform(0, MS), request)
            reply_ns = (5 + 2 * request[5]) * line.format.character_ns
            start_ns = end_ns + 2 * line.format.t35_ns + patience_ns + reply_ns
            if request is TIMED_READ:
                ends_ns.append(end_ns)
    return ends_ns, round(start_ns)


def reply_times_us(rig, ends_ns, patience_ns):
    """Return the delay of each reply, and of the driver's release after it."""
    delays, releases = [], []
    for end_ns in ends_ns:
        sent = rig.sent_since(end_ns)
        if sent and sent[0].start_ns - end_ns < rig.line.format.t35_ns + patience_ns:
            assert sent[0].data == sealed(b"\x01\x03\x04" + sent[0].data[3:7])
            delays.append((sent[0].start_ns - end_ns) / 1000)
            releases.append((sent[0].driver_off_ns - sent[0].end_ns) / 1000)
    return delays, releases
