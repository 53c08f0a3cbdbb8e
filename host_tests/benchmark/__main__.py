"""`make bench`: prints every figure beside its limit, as Markdown tables, and fails on a miss."""

import argparse
import os
import re
import sys
import time
import traceback
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

from host_tests.benchmark import edges, peer, plot, reaction, resources, signals, stream, wheels
from host_tests.benchmark.figures import Figure, table
from host_tests.benchmark.targets import PICO, PYBOARD, Target
from utach_tools.build import image
from utach_tools.errors import UtachError

_ROWS = ("reaction", "stream", "error", "start", "stops", "edges", "wheels", "peer")
_NEWER_VARIABLE, _NEWER_NAME = "UTACH_MICROPYTHON_NEWER", "RPI_PICO-*v1.28.*.uf2"
_CHIPS = ("pico", "pyboard", "newer")
_NEAR_ITS_LIMIT = "square 20 kHz"  # so it runs longer: a short run's median scatters by 0.07 ms
_TROUBLES = [
    *((name, reaction.USB_NOT_READ) for name in signals.INPUTS),
    ("square 20 kHz", reaction.I2C_HELD_LOW),
]


def jobs(targets, events):
    """Yield the kind of row, the target or None, the function, and its other arguments."""
    seconds = events / 200
    for target in targets:
        if target.uf2:
            yield "reaction", target, reaction.measure, "square 20 kHz", events // 2
            yield from (("stream", target, stream.measure, m, seconds) for m in ("square", "both"))
            continue
        for name in signals.INPUTS:
            count = 2 * events if name == _NEAR_ITS_LIMIT else events
            yield "reaction", target, reaction.measure, name, count
        yield "reaction", target, reaction.measure, "square 1 kHz", events // 5, 9600
        for name, trouble in _TROUBLES:
            count = 2 * events if name == _NEAR_ITS_LIMIT else events // 2
            yield "reaction", target, reaction.measure, name, count, 115200, trouble
        for trouble in (None, reaction.USB_NOT_READ):
            for case in stream.CASES:
                yield "stream", target, stream.measure, case, seconds, trouble
        yield "error", target, edges.error, edges.FREQUENCIES, max(1, events // 10)
        yield from (("start", target, resources.start_up, mode) for mode in resources.MODES)
        yield "stops", target, resources.stops_for_changes
        if target.is_pico:
            yield "stops", target, resources.stop_for_storing, max(1, events // 20)
            yield from (
                ("peer", target, peer.replies, baud, events // 5) for baud in (115200, 9600)
            )
        else:
            yield "stops", target, resources.free_block_after_changes, 2 * events
    yield "wheels", None, wheels.false_closings_on_recordings
    yield "wheels", None, wheels.false_closings_on_flaws, max(2, events * 3 // 5)
    yield from (("wheels", None, wheels.scatter, *case, events) for case in ((24, 50), (60, 500)))
    yield "wheels", None, wheels.trip_time, max(1, events // 5)
    for target in (target for target in targets if not target.uf2):
        yield "edges", target, edges.cost, seconds / 3
        yield "edges", target, edges.judged_rate


def run_job(_row, target, function, *arguments):
    """A run that breaks is a miss, and does not cost the others' figures."""
    began_s = time.perf_counter()
    try:
        figures = function(*filter(None, [target]), *arguments)
    except Exception as error:
        traceback.print_exc()
        case = ", ".join(map(str, arguments))
        text = str(error).partition("\n")[0] or type(error).__name__
        figures = [Figure(f"Broken run: {function.__name__}", case, text, holds=False)]
    for figure in figures:
        figure.column = figure.column or (target.name if target else wheels.COLUMNS[0])
        if target and target.uf2:
            figure.limit, figure.holds = "", None
    return figures, time.perf_counter() - began_s


def measure(chosen, workers):
    with ProcessPoolExecutor(workers) as pool:
        # The Pico's are the slowest, and come first so that no core idles at the end.
        slowest_first = sorted(chosen, key=lambda job: not (job[1] and job[1].is_pico))
        futures = {job: pool.submit(run_job, *job) for job in slowest_first}
        names = {future: _name_of(job) for job, future in futures.items()}
        for done, future in enumerate(as_completed(names), 1):
            took_s = future.result()[1]
            print(f"{done} of {len(names)}: {names[future]}, {took_s:.0f} s", file=sys.stderr)
    return [figure for job in chosen for figure in futures[job].result()[0]]


def _name_of(job):
    row, target, function, *arguments = job
    words = [word for word in arguments if isinstance(word, str)]
    return " ".join([target.name if target else "simulated", row, function.__name__, *words])


def _targets(chips):
    targets = [target for target in (PICO, PYBOARD) if target.board in chips]
    for target in targets:
        if not image.find_image(target.board):
            raise UtachError(image.missing(target.board))
    if "newer" in chips:
        pinned = image.find_image("pico")
        beside = sorted(pinned.parent.glob(_NEWER_NAME)) if pinned else []
        if uf2 := os.environ.get(_NEWER_VARIABLE) or next(iter(beside), None):
            targets.append(Target("Pico, 1.28", "pico", Path(uf2)))
        else:
            print(f"MicroPython 1.28 is left out: set {_NEWER_VARIABLE}", file=sys.stderr)
    return targets


def _parse_options():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--chips", nargs="+", choices=_CHIPS, default=_CHIPS, help="newer is a Pico with 1.28")
    add("--rows", nargs="+", choices=_ROWS, default=_ROWS)
    add("--only", default="", metavar="TEXT", help="only the runs whose name holds this")
    add("--events", type=int, default=100, help="timed requests in a run; all runs scale with it")
    add("--jobs", type=int, help="processes; one for each core by default")
    add("--plot", type=Path, help="draw the spread of times and the error here")
    add("--into", type=Path, metavar="PAGE", help="replace the tables of this Markdown page")
    options = parser.parse_args()
    if options.events < 10:
        parser.error("--events must be 10 or more")
    return options


def main():
    options = _parse_options()
    chosen = [
        job
        for job in jobs(_targets(options.chips), options.events)
        if job[0] in options.rows and options.only in _name_of(job)
    ]
    if not chosen:
        raise UtachError("no run matches: widen --chips, --rows or --only")
    if any(job[0] == "peer" for job in chosen):
        peer.fetch()
    figures = measure(chosen, options.jobs)
    tables = {
        "limits": [figure for figure in figures if figure.column not in wheels.COLUMNS],
        "wheels": [figure for figure in figures if figure.column in wheels.COLUMNS],
    }
    for name, text in ((name, table(some)) for name, some in tables.items() if some):
        print(text)
        if options.into:
            marked = re.compile(rf"(?<=<!-- {name} -->\n\n)(\|.*\n)*")
            page = options.into.read_text(encoding="utf-8")
            options.into.write_text(marked.sub(lambda _, new=text: new, page), encoding="utf-8")
    if options.plot:
        plot.draw(figures, options.plot)
    misses = [figure for figure in figures if figure.missed]
    for figure in misses:
        print(f"Missed: {figure.what} ({figure.column}, {figure.case}): {figure.text}")
    return bool(misses)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except UtachError as error:
        sys.exit(f"error: {error}")
