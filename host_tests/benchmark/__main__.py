"""`make bench`: prints every real-time figure as a Markdown table, beside its limit."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

from host_tests.benchmark import limits, load, peer, plot
from utach_tools.build import image
from utach_tools.errors import UtachError

_EVENTS = 200
_FREQUENCIES = (4_999_871.3, 987_654.3, 123_456.7, 9876.543, 999.1, 99.5, 10.007)
_VERDICTS = {True: "holds", False: "**OVER**", None: ""}


def jobs():
    """The slowest come first, so that no core idles at the end."""
    for baud in (9600, 115200):
        for name in load.INPUTS:
            yield limits.latencies, name, baud, _EVENTS
        yield peer.replies, baud, _EVENTS
    yield limits.latencies, "fast square", 115200, _EVENTS, True
    yield from ((limits.error, hz, 10) for hz in _FREQUENCIES)
    yield from ((limits.stream, name, 1) for name in ("square", "sine", "both"))
    yield from ((limits.start_up, name) for name in ("square", "sine", "both", "current"))
    yield from ((limits.heap_with_every_option, mode) for mode in ("square", "sine", "both"))
    yield from ((limits.size, board) for board in ("pico", "pyboard"))
    yield (limits.stalls,)


def measure():
    with ProcessPoolExecutor() as pool:
        futures = [pool.submit(*job) for job in jobs()]
        for done, _ in enumerate(as_completed(futures), 1):
            print(f"\r{done} of {len(futures)} runs", end="", file=sys.stderr, flush=True)
        print(file=sys.stderr)
        rows = [row for future in futures for row in future.result()]
    order = list(dict.fromkeys(row.what for row in rows))
    return sorted(rows, key=lambda row: order.index(row.what))


def print_table(rows):
    lines = [("What", "Case", "Measured", "Limit", "")]
    lines += [(r.what, r.case, r.figure, r.limit, _VERDICTS[r.holds]) for r in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print("|", " | ".join(map(str.ljust, line, widths)), "|")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, default=Path("build/benchmark.svg"))
    plot_path = parser.parse_args().plot
    if not image.find_image():
        raise UtachError(image.MISSING)
    peer.fetch()
    plot_path.parent.mkdir(parents=True, exist_ok=True)
    rows = measure()
    print_table(rows)
    plot.draw(rows, plot_path)
    print(f"\nThe plot is {plot_path}")
    misses = [row for row in rows if row.holds is False]
    for row in misses:
        print(f"Over its limit: {row.what} ({row.case})")
    return bool(misses)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except UtachError as error:
        sys.exit(f"error: {error}")
