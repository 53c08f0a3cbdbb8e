"""`utach events` and `utach trace`."""

import csv
import json
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from utach import schema
from utach.number import LARGEST
from utach.recorder import layout
from utach_tools.client.faults import fault_names
from utach_tools.client.live import require_0_2, timestamp
from utach_tools.client.master import Master, Target
from utach_tools.client.output import STANDARD_OUTPUT, new_file
from utach_tools.client.recorder.events import (
    COUNT_WRAP,
    HEAD_SIZE,
    Event,
    event_at,
    read_events,
    speed_text,
)
from utach_tools.client.recorder.page import Block, Page, seven_digits
from utach_tools.client.recorder.trace import Trace, read_trace
from utach_tools.client.registers import read_settings
from utach_tools.config.scale import Scale
from utach_tools.errors import UtachError

_PLOT_SUFFIXES = (".png", ".svg")
_CLOCK_WIDTH = len("2000-01-01 00:00:00.000")


def print_events(target: Target, as_json: bool) -> None:
    with Master(target) as master:
        require_0_2(master, "utach events")
        scale = Scale.of(read_settings(master))
        page = Page.over(master)
        head = page.read(0, HEAD_SIZE)
        events = read_events(page, head)
        now = page.read(0, layout.TRACE_STATE)  # a short reply, so that its time is close to ours
        started_s = time.time() - now.long(layout.NOW_S) - now.long(layout.NOW_MS) / 1000
    this_run = now.long(layout.THIS_RUN)
    clocks = [timestamp(started_s + e.time_s) if e.run == this_run else None for e in events]
    first_out = event_at(head, layout.TRIP_EVENT)
    if as_json:
        listed = zip(events, clocks, strict=True)
        print(json.dumps([_fields(e, clock, e == first_out, scale) for e, clock in listed]))
        return
    print(*_table(events, clocks, first_out, scale), sep="\n")
    if first_out:
        print(f"\nLast trip: {first_out.what}", *_trip_lines(head, first_out, scale), sep="\n")


def print_trace(target: Target, out: Path | None, plot: Path | None, overwrite: bool) -> None:
    _check_files(out, plot, overwrite)
    with Master(target) as master:
        require_0_2(master, "utach trace")
        values = read_settings(master)
        trace = read_trace(Page.over(master))
    scale = Scale.of(values)
    if out:
        with new_file(out, overwrite) as file:
            csv.writer(file, lineterminator="\n").writerows(_rows(trace, scale))
    window_s = values[schema.ACCELERATION_WINDOW_MS] / 1000
    notes = sys.stderr if out == STANDARD_OUTPUT else sys.stdout
    print(*trace_lines(trace, window_s, scale), sep="\n", file=notes)
    if plot:
        from utach_tools.client.recorder.plot import plot_trace

        plot_trace(trace, scale, plot)


def _fields(event: Event, clock: str | None, first_out: bool, scale: Scale) -> dict[str, object]:
    """The keys are public."""
    hz = 0.0 if event.in_amperes else event.speed
    return {
        "event": event.what,
        "time_s": event.time_s,
        "frequency_hz": hz,
        "rpm": _rpm(hz, scale),
        "timestamp": clock,
        "first_out": first_out,
        "number": event.number,
        "run": event.run,
    } | ({"current_a": event.speed} if event.in_amperes else {})


def _rpm(hz: float, scale: Scale) -> float | None:
    return seven_digits(hz * float(scale.rpm_per_hz)) if scale.rpm_per_hz else None


def _table(
    events: Sequence[Event], clocks: Sequence[str | None], first_out: Event | None, scale: Scale
) -> Iterator[str]:
    def row(clock: str, since_start: str, speed: str, what: str) -> str:
        return f"{clock:{_CLOCK_WIDTH}}  {since_start:>14}  {speed:>12}  {what}"

    yield row("Clock time", "Since start", "Speed", "Event")
    for index, (event, clock) in enumerate(zip(events, clocks, strict=True)):
        if index and (lost := (event.number - events[index - 1].number - 1) % COUNT_WRAP):
            yield row("", "", "", f"({lost} not kept)")
        yield row(
            clock[:_CLOCK_WIDTH].replace("T", " ") if clock else "before a restart",
            f"{event.time_s:.3f} s",
            speed_text(event.speed, event.in_amperes, scale),
            event.what + " (first out)" * (event == first_out),
        )


def _trip_lines(head: Block, first_out: Event, scale: Scale) -> Iterator[str]:
    peak = speed_text(head.real(layout.TRIP_PEAK), first_out.in_amperes, scale)
    to_peak_s = head.long(layout.TRIP_TO_PEAK_MS) / 1000
    yield from _figures(peak, to_peak_s, head.long(layout.TRIP_ACCELERATION))
    if faults := fault_names(head.long(layout.TRIP_FAULTS)):
        yield f"Faults at the trip: {', '.join(faults)}"
    if head.long(layout.TRIP_STATE) == layout.TRIP_UNDER_WAY:
        yield "The trip is still under way."


def trace_lines(trace: Trace, window_s: float, scale: Scale) -> Iterator[str]:
    span = f"{len(trace.levels)} points from {trace.times_s[0]:.3f} to {trace.times_s[-1]:.3f} s"
    yield f"{trace.trigger.what if trace.trigger else 'Trip'}: {span}"
    peak = trace.peak_index
    percent = 100 * trace.levels[peak] / schema.RATED
    speed = f"{speed_text(trace.speeds[peak], trace.in_amperes, scale)} ({percent:.2f} %)"
    yield from _figures(speed, trace.times_s[peak], trace.peak_acceleration(window_s))
    if trace.levels[peak] >= LARGEST:
        yield "The true peak is higher than a trace can hold: set the rated speed."
    if len(trace.levels) < trace.full_length:
        yield f"The trace is still filling, to {trace.full_length} points."


def _figures(peak: str, to_peak_s: float, acceleration: float | None) -> Iterator[str]:
    yield f"Peak speed:         {peak}"
    yield f"Time to the peak:   {to_peak_s:.3f} s"
    if acceleration is not None:
        yield f"Peak acceleration:  {100 * acceleration / schema.RATED:.2f} %/s"


def _rows(trace: Trace, scale: Scale) -> Iterator[Sequence[object]]:
    yield ("time_s", "current_a") if trace.in_amperes else ("time_s", "frequency_hz", "rpm")
    for time_s, speed in zip(trace.times_s, trace.speeds, strict=True):
        rpm = () if trace.in_amperes else (_rpm(speed, scale),)
        yield f"{time_s:.6f}", seven_digits(speed), *rpm


def _check_files(out: Path | None, plot: Path | None, overwrite: bool) -> None:
    """Before the fetch, which takes seconds on a slow bus."""
    if plot and plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise UtachError(f"cannot plot to {plot}: give a name that ends in .png or .svg")
    if plot and out and plot.resolve() == out.resolve():
        raise UtachError(f"--out and --plot both name {plot}: give each a file of its own")
    for path in filter(None, (plot, None if out == STANDARD_OUTPUT else out)):
        if path.exists() and not overwrite:
            raise UtachError(f"{path} exists: name another file, or add --overwrite")
        if not path.parent.is_dir():
            raise UtachError(f"cannot write {path}: there is no folder {path.parent}")
