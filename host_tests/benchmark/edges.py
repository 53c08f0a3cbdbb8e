"""The square input: its error, what an edge costs, and up to what rate every edge is judged."""

import numpy as np

from host_tests.benchmark import traffic
from host_tests.benchmark.figures import Figure
from host_tests.chips.fork import forked
from host_tests.rigs.bench import MS
from utach_tools.virtual.wiring.wheel import pulse_edges_ns, with_spikes

BELIEVING = {"input.ride_through": False, "input.pulses_per_rev": 0, "display.view": "hz"}
FREQUENCIES = (10.007, 99.5, 999.1, 9876.543, 123_456.7, 987_654.3, 4_999_871.3)
_FASTEST_RATED = {"input.rated_hz": 1_000_000, "trace.relay": 0}  # a trip would be stored
_COST_RATES_HZ = (5000, 15_000)  # at both, every pass of the loop finds an edge
_JUDGED_RATES_KHZ = (10, 20, 25, 30, 40, 50, 70, 100)
_FLAWS = 3  # of each kind


def error(target, frequencies, readings):
    """The worst of some readings at the default gate, and the pulses that were not counted."""

    def at(rig, hz):
        rig.turn(hz, lead_deg=None)
        rig.run(0.055 + 4 / hz)
        worst = max(abs(rig.hz() / hz - 1) for _ in range(readings))
        rig.turn(0)
        return 1e6 * worst, (rig.wiring.square.a.count(rig.now_ns) + 1) // 2 - rig.live().pulses

    rig = target.running(_FASTEST_RATED)
    errors, lost = zip(
        *(forked(rig, lambda rig, hz=hz: at(rig, hz)) for hz in frequencies), strict=True
    )
    text = f"{max(errors):.2f} ppm" + f", {sum(map(abs, lost))} edges lost" * any(lost)
    holds = max(errors) <= 0.5 and not any(lost)
    samples = list(zip(frequencies, errors, strict=True))
    return [Figure("Error", "10 Hz to 5 MHz", text, "0.5", holds, samples=samples)]


def cost(target, seconds):
    """The loop feeds the watchdog once a round. What the edges take, the rounds lose."""
    figures = []
    for column, settings in (("utach", {}), ("Every period believed", BELIEVING)):
        rig = target.running(_FASTEST_RATED | settings)
        rounds = []
        for hz in _COST_RATES_HZ:
            rig.turn(hz)
            rig.run(0.1)
            rounds.append(_rounds_per_second(rig, seconds))
        (slow_hz, fast_hz), (slow, fast) = _COST_RATES_HZ, rounds
        cost_us = 1e6 * (slow - fast) / (slow * fast_hz - fast * slow_hz)
        text = f"{max(0, cost_us):.1f} µs"
        figures.append(Figure("CPU time for each edge", target.name, text, column=column))
    return figures


def judged_rate(target):
    """An edge has been judged if each stray and each dropout among them is counted."""

    def counts_all(rig, hz):
        start_ns, period_ns = rig.now_ns + MS, 1e9 / hz
        rises_ns = start_ns + period_ns * np.arange(0.2 * hz)
        flaws = (hz * (0.07 + 0.012 * np.arange(2 * _FLAWS))).astype(int)
        edges_ns = np.delete(pulse_edges_ns(rises_ns).reshape(-1, 2), flaws[::2], axis=0).ravel()
        spikes_ns = rises_ns[flaws[1::2]] + 0.65 * period_ns
        rig.wiring.square.play(rig.now_ns, with_spikes(edges_ns, spikes_ns, 1000))
        traffic.poll_rs485(rig, start_ns + 60 * MS, 6)
        traffic.Onlooker(rig).run(0.16)
        details = rig.details()
        return details.stray == details.missed == _FLAWS

    rig, best_khz = target.running(_FASTEST_RATED), 0
    for khz in _JUDGED_RATES_KHZ:
        if not forked(rig, lambda rig, khz=khz: counts_all(rig, 1000 * khz)):
            break
        best_khz = khz
    what = "Every edge is judged up to"
    return [Figure(what, target.name, f"{best_khz} kHz", "20", best_khz >= 20, column="utach")]


def _rounds_per_second(rig, seconds):
    marks = []
    for wait_s in (seconds, 0):
        feeds = rig.board.watchdog_feeds
        rig.run_to(lambda feeds=feeds: rig.board.watchdog_feeds > feeds, 0.1, step_s=50e-6)
        marks.append((rig.board.watchdog_feeds, rig.now_ns))
        rig.run(wait_s)
    (first, first_ns), (last, last_ns) = marks
    return (last - first) * 1e9 / (last_ns - first_ns)
