"""A unit that is powered up beside a turning wheel, with disturbances at chosen edges."""

import numpy as np

from host_tests.rigs.bench import relays
from host_tests.rigs.wheels import playing

OVERSPEED = 1.15 * 1.05
TRIPS = relays(6, 7)
PITCHES = {
    "36-2-2-2": (3, *[1] * 12, 3, 3, *[1] * 15),
    "12-2": (3, *[1] * 9),
    "6-1": (2, 1, 1, 1, 1),
    "60-2": (3, *[1] * 57),
    "12+1": (0.33, 0.67, *[1] * 11),
    "4+1": (0.33, 0.67, 1, 1, 1),
    "4 uneven": (1.22, 0.78, 1.22, 0.78),
}


def turning(pitches, hz, first_tooth=0, turns=9):
    """The edges of this wheel, at a mean rate of `hz`."""
    periods = np.resize(np.roll(pitches, -first_tooth), turns * len(pitches) + 30)
    return np.cumsum(periods) / np.mean(pitches) * 1e9 / hz


def disturbed(rises_ns, edge, disturbance):
    """Return the edges and the strays, for a number of missing pulses or the phases of strays."""
    if isinstance(disturbance, int):
        return np.delete(rises_ns, range(edge, edge + disturbance)), ()
    return rises_ns, np.interp(edge + np.array(disturbance), range(len(rises_ns)), rises_ns)


def with_jump(rises_ns, edge, factor):
    """Up to this edge, the speed was so many times what it is after."""
    periods_ns = np.diff(rises_ns, prepend=0)
    periods_ns[:edge] /= factor
    return np.cumsum(periods_ns)


def powered(teeth, rated_hz, rises_ns, strays_ns):
    settings = {"input.pulses_per_rev": teeth, "input.rated_hz": rated_hz}
    return playing(rises_ns, settings, strays_ns, stray_width_ns=300)


def run(teeth, rated_hz, rises_ns, strays_ns, until_ns):
    rig = powered(teeth, rated_hz, rises_ns, strays_ns)
    if rated_hz < 100:  # long passes save time
        rig.board.pass_ns = round(0.2e9 / rated_hz)
    rig.board.run_until(round(until_ns) + rig.board.pass_ns)
    return rig
