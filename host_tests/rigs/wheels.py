"""The bench with a real wheel on the shaft, and with strays and dropouts on its wire."""

import numpy as np

from host_tests.rigs.bench import bench, relays
from utach_tools.virtual.board import SimulatedBoard
from utach_tools.virtual.wiring.wheel import Wheel, pulse_edges_ns, with_spikes

AT_ONCE = {"input.ride_through": False}  # every edge is believed as it comes
BRAKES_AND_TRIPS = relays(1, 2, 3, 4, 6, 7)
UNEVEN_WHEELS = {
    "36-1": Wheel.toothed(36, missing=[20]),
    "60-2": Wheel.toothed(60, missing=[30, 31]),
    "12+1": Wheel(tuple(sorted([*(np.arange(12) + 0.5) / 12, 6.83 / 12])), 1 / 12),
    "4 uneven": Wheel((0.1, 0.405, 0.6, 0.905), 1 / 4),
}


def steady_rises_ns(hz, periods):
    return (0.4 + np.arange(periods)) * 1e9 / hz


def settings_for(wheel, rated_rpm):
    teeth = len(wheel.angles)
    return {"input.pulses_per_rev": teeth, "input.rated_hz": round(rated_rpm * teeth / 60, 3)}


def playing(rises_ns, settings, strays_ns=(), make_board=SimulatedBoard, stray_width_ns=2000):
    """Power up at time 0 of this signal."""

    def wired(values, wiring):
        edges_ns = pulse_edges_ns(rises_ns) if len(rises_ns) else []
        wiring.square.play(0, with_spikes(edges_ns, strays_ns, stray_width_ns))
        return make_board(values, wiring)

    return bench(wired, settings)


def in_lasting_noise(rises_ns, noise, from_ns):
    """Return the edges and the strays, for "dropouts" in a fifth or "strays" in a tenth."""
    random = np.random.default_rng(1)
    spoilt = np.cumsum(random.integers(3, 8, len(rises_ns)))
    spoilt = spoilt[(spoilt > np.searchsorted(rises_ns, from_ns)) & (spoilt < len(rises_ns) - 1)]
    if noise == "dropouts":
        return np.delete(rises_ns, spoilt), ()
    places = spoilt[::2] + random.uniform(0.1, 0.9, len(spoilt[::2]))
    return rises_ns, np.interp(places, range(len(rises_ns)), rises_ns)


def ever_closed(rig, since_ns=-1):
    return int(np.bitwise_or.reduce([0, *rig.relay_history(since_ns)]))


def closing_time_ns(rig, number, since_ns=-1):
    changes = rig.wiring.relay_changes
    return next(at_ns for at_ns, state in changes if at_ns > since_ns and state & relays(number))
