"""What riding through and learning the wheel gain, beside two baselines on the same edges.

These need minutes of signal, so they run on the simulated board. The first baseline is the
firmware with both switched off. The second is arithmetic, and so has no delay of its own.
"""

from statistics import median

import numpy as np
import pytest

from host_tests.benchmark.edges import BELIEVING
from host_tests.benchmark.figures import Figure, at_most
from host_tests.benchmark.signals import LEAD_IN_TURNS, PITCH_ERROR
from host_tests.rigs.bench import relays, simulated
from host_tests.rigs.captures import capture
from utach_tools.replay.load import load_recording
from utach_tools.replay.recording import Request
from utach_tools.replay.stretch import cut
from utach_tools.virtual.wiring.square import Recorded
from utach_tools.virtual.wiring.wheel import Wheel, pulse_edges_ns, with_spikes

COLUMNS = ("utach", "Every period believed", "Whole revolution")
_JITTER = 0.0001
_TEETH, _RATED_HZ = 24, 50
_UNDER, _OVER, _HYSTERESIS = (0.05, 0.35, 0.5, 0.8), (1.15, 1.4), 0.01  # J1-J4, J6 and J7
_BRAKES = relays(1, 2, 3, 4, 6, 7)

# File, pulses a turn, rated rpm, stretch in s, and the turns that pass before relays are judged.
_RECORDINGS = (
    ("4b11-running.csv", 33, 1419, (None, None), 0),
    ("4b11-running-doubled-edge.csv", 33, 1419, (None, None), 0),
    ("civic-K20-cranking.csv", 13, 1170, (4.05, None), 0),
    ("nb2-cranking-good.csv", 4, 925, (8.2, None), 0),
    ("nissan_vq40_cranking-2.csv", 30, 241, (1.5, 3.5), 3),
)


def false_closings_on_recordings():
    case, counts = f"{len(_RECORDINGS)} engines' wheels", np.zeros(len(COLUMNS), int)
    for name, teeth, rpm, stretch_s, turns in _RECORDINGS:
        try:
            path = capture(f"wheels/{name}")
        except pytest.skip.Exception:
            return [Figure("False closings", case, "no recordings", column=COLUMNS[0])]
        edges_ns = cut(load_recording(path, Request(["0"])), *stretch_s).channels[0]
        since_ns = edges_ns[2 * turns * teeth] if turns else -1
        counts += _false_closings(np.asarray(edges_ns), teeth, rpm * teeth / 60, since_ns)
    return _closings_row(case, counts)


def false_closings_on_flaws(seconds):
    rises_ns = _rises_ns(_TEETH, [0, seconds + 1], [_RATED_HZ] * 2)
    random = np.random.default_rng(0)
    flawed = _RATED_HZ * np.arange(1, seconds + 1) + random.integers(_RATED_HZ // 2, size=seconds)
    edges_ns = pulse_edges_ns(rises_ns)
    phases = random.uniform(0.05, 0.45, seconds) + 0.5 * random.integers(2, size=seconds)
    spiked = with_spikes(edges_ns, rises_ns[flawed] + phases * 1e9 / _RATED_HZ)
    signals = {
        "a spike": np.array([spiked.time_ns(n) for n in range(len(edges_ns) + 2 * seconds)]),
        "a dropout": np.delete(edges_ns.reshape(-1, 2), flawed, axis=0).ravel(),
    }
    return [
        figure
        for flaw, edges_ns in signals.items()
        for figure in _closings_row(
            f"{flaw} a second for {seconds} s", _false_closings(edges_ns, _TEETH, _RATED_HZ)
        )
    ]


def scatter(teeth, hz, readings):
    """Of the averaged reading at the default gate."""
    learned_s, apart_s = LEAD_IN_TURNS * teeth / hz, 0.053
    rises_ns = _rises_ns(teeth, [0, learned_s + (readings + 5) * 1.2 * apart_s], [hz] * 2)
    errors = []
    for rig in _both_firmwares(pulse_edges_ns(rises_ns), teeth, hz):
        rig.run(learned_s)
        errors.append([(rig.run(apart_s), rig.hz())[1] / hz - 1 for _ in range(readings)])
    errors.append(_revolution_hz(rises_ns, teeth) / hz - 1)
    percents = [300 * np.sqrt(np.mean(np.square(each))) for each in errors]
    what, case = "3σ with 1 % of pitch error", f"{teeth} teeth at {hz} Hz"
    ours = at_most(what, case, percents[0], 0.03, "%", 3)
    return _row(ours, [f"{percent:.3f} %" for percent in percents[1:]])


def trip_time(wheels):
    """The shaft gains 10 % a second. A time under 0 is a trip before the setpoint."""
    delays_ms = [[], [], []]
    for seed in range(wheels):
        steady_s = (LEAD_IN_TURNS * _TEETH + seed / wheels) / _RATED_HZ
        speeds_hz = [_RATED_HZ, _RATED_HZ, 1.2 * _RATED_HZ]
        rises_ns = _rises_ns(_TEETH, [0, steady_s, steady_s + 2], speeds_hz, seed)
        closings_ns = []
        for rig in _both_firmwares(pulse_edges_ns(rises_ns), _TEETH, _RATED_HZ):
            rig.run(steady_s + 1.99)
            closings_ns.append(next(at for at, on in rig.wiring.relay_changes if on & relays(6)))
        over = _revolution_hz(rises_ns, _TEETH) >= _OVER[0] * _RATED_HZ
        closings_ns.append(rises_ns[_TEETH:][over][0])
        for column, closing_ns in zip(delays_ms, closings_ns, strict=True):
            column.append(closing_ns / 1e6 - 1000 * (steady_s + 1.5))
    ours, _, revolution = delays_ms
    texts = [f"{median(each):.0f} ms ({min(each):.0f} to {max(each):.0f})" for each in delays_ms]
    limit_ms = median(revolution) / 5
    case = f"{_TEETH} uneven teeth at {_RATED_HZ} Hz"
    holds = max(map(abs, ours)) <= limit_ms
    return _row(
        Figure("True speed past J6 to relay", case, texts[0], f"{limit_ms:.0f}", holds), texts[1:]
    )


def _rises_ns(teeth, times_s, speeds_hz, seed=0):
    wheel = Wheel.toothed(teeth, pitch_error=PITCH_ERROR, seed=seed)
    return wheel.rises_ns(times_s, np.multiply(speeds_hz, 60 / teeth), _JITTER, seed)


def _both_firmwares(edges_ns, teeth, rated_hz):
    common = {"serial.baud": 115200, "input.rated_hz": round(rated_hz, 3)}
    for settings in ({"input.pulses_per_rev": teeth}, BELIEVING):
        rig = simulated(common | settings)
        rig.wiring.square.play(-1, Recorded(edges_ns))
        yield rig


def _revolution_hz(rises_ns, teeth):
    """At each edge from the first whole revolution on."""
    return teeth * 1e9 / (rises_ns[teeth:] - rises_ns[:-teeth])


def _false_closings(edges_ns, teeth, rated_hz, since_ns=-1):
    counts = []
    for rig in _both_firmwares(edges_ns, teeth, rated_hz):
        rig.board.run_until(int(edges_ns[-1]))
        counts.append(0)
        before = 0
        for time_ns, state in rig.wiring.relay_changes:
            counts[-1] += (state & ~before & _BRAKES).bit_count() * (time_ns > since_ns)
            before = state
    rises_ns = edges_ns[::2][edges_ns[::2] >= 0]
    shares = (_revolution_hz(rises_ns, teeth) / rated_hz)[rises_ns[teeth:] > since_ns]
    beyond = [level - shares for level in _UNDER] + [shares - level for level in _OVER]
    return [*counts, sum(map(_closings, beyond))]


def _closings(beyond_setpoint):
    deciding = beyond_setpoint[(beyond_setpoint >= 0) | (beyond_setpoint < -_HYSTERESIS)]
    return int(np.count_nonzero(np.diff((deciding >= 0).astype(int), prepend=0) > 0))


def _closings_row(case, counts):
    return _row(at_most("False closings", case, counts[0], 0, ""), list(map(str, counts[1:])))


def _row(ours, baseline_texts):
    ours.column = COLUMNS[0]
    baselines = zip(COLUMNS[1:], baseline_texts, strict=True)
    return [ours, *(Figure(ours.what, ours.case, text, column=name) for name, text in baselines)]
