"""The real-time limits. Each function measures some, and returns them as rows."""

from dataclasses import dataclass, field
from statistics import median

from host_tests.benchmark import load, runs

KB = 1024


@dataclass
class Row:
    what: str
    case: str
    figure: str
    limit: str = ""
    holds: bool | None = None  # None for a figure that has no limit
    samples: list = field(default_factory=list)  # for the plot


def spread(samples_us):
    return f"{median(samples_us) / 1000:.2f} ms median, {max(samples_us) / 1000:.2f} worst"


def _timed(what, case, samples_us, median_us, worst_us, sound=True):
    limit = f"{median_us / 1000:.2f}, {worst_us / 1000:.2f}"
    within = min(samples_us) >= 0 and median(samples_us) <= median_us
    holds = sound and within and max(samples_us) <= worst_us
    return Row(what, case, spread(samples_us), limit, holds, samples_us)


def _at_most(what, case, value, limit, unit, places=0):
    return Row(what, case, f"{value:.{places}f} {unit}", f"{limit:g}", 0 <= value <= limit)


def latencies(input_name, baud, events, i2c_held_low=False):
    source = load.INPUTS[input_name]
    case = f"{source.name}, {baud} baud" + ", I2C held low" * i2c_held_low
    seen = runs.latencies(input_name, baud, events, i2c_held_low)
    extra_us, t35_us = source.extra_limit_us, seen.t35_us
    never_early = min(seen.reply_us) >= t35_us and not seen.unanswered
    release_us = max(seen.release_us) if min(seen.release_us) >= 0 else min(seen.release_us)
    rows = [
        _timed("Relay", case, seen.relay_us, 1000 + extra_us, 2000 + extra_us),
        _timed("Reply starts", case, seen.reply_us, t35_us + 500, t35_us + 1500, never_early),
        _at_most("Driver released", case, release_us, 100, "µs", 1),
        _at_most("Heap growth", case, seen.allocated_bytes, 0, "bytes"),
        Row("Longest pass", case, f"{seen.longest_pass_us} µs"),
    ]
    if not i2c_held_low:
        gap_ms = seen.longest_dac_gap_us / 1000
        rows.append(_at_most("Analog output, longest gap", case, gap_ms, 10, "ms", 1))
    return rows


def stream(input_name, seconds):
    seen, case = runs.stream(input_name, seconds), load.INPUTS[input_name].mode
    figure = f"{seen.per_second:.1f}/s, {seen.bad_frames} bad, {seen.repeated} repeated"
    figure += "" if seen.stopped else ", did not stop"
    sound = seen.stopped and not seen.bad_frames and not seen.repeated
    holds = sound and abs(seen.per_second - 1024) <= 10.24
    return [
        Row("Stream", case, figure, "1024 ± 1 %", holds),
        _at_most("Heap growth", f"{case}, streaming", seen.allocated_bytes, 0, "bytes"),
    ]


def error(hz, readings):
    ppm, missed = runs.error_ppm(hz, readings)
    figure = f"{ppm:.2f} ppm, {missed} edges missed"
    return [Row("Error", f"{hz:,} Hz", figure, "0.5, 0", ppm <= 0.5 and not missed, [(hz, ppm)])]


def start_up(input_name):
    seconds, heap_bytes = runs.start_up(input_name)
    return [
        _at_most("Power-up to first reading and reply", input_name, seconds, 1.5, "s", 2),
        _at_most("Heap in use", input_name, heap_bytes / KB, 80, "KB", 1),
    ]


def heap_with_every_option(mode):
    heap_kb = runs.heaviest_heap_bytes(mode) / KB
    return [_at_most("Heap in use", f"{mode}, every option", heap_kb, 80, "KB", 1)]


def size(board):
    return [_at_most("Compiled size", board, runs.compiled_bytes(board) / KB, 80, "KB", 1)]


def stalls():
    storing_ms, switching_ms = runs.stalls_ms()
    return [
        Row("Stall", "storing in flash, 45 ms an erase", f"{storing_ms} ms"),
        Row("Stall", "a change of input mode", f"{switching_ms} ms"),
    ]
