"""What the time column of a CSV file counts, or what stands in for it."""

import re
from dataclasses import dataclass
from fractions import Fraction

from utach_tools.replay.formats.csv_cells import cell_at, is_date, number
from utach_tools.replay.formats.csv_layout import Column, Layout
from utach_tools.replay.recording import RecordingError, choose_rate, parse_rate

_UNITS_NS = {  # "seconds" and its like are cut to "s" first
    "p(ico)?s": 1e-3,
    "n(ano)?s": 1,
    "(u|µ|μ|micro)s": 1e3,
    "m(illi)?s": 1e6,
    "s": 1e9,
    "min(ute)?s?": 60e9,
    "h(ours?)?": 3600e9,
}


@dataclass(frozen=True)
class TimeBase:
    """The file's time is `offset_ns` + `step_ns` × the column's value, or else the row's number."""

    column: int | None
    step_ns: float
    offset_ns: float = 0


def time_base(layout: Layout, column: Column | None, samplerate_hz: int | None) -> TimeBase:
    stated = re.search(r"^(?:\W+S|META s)amplerate: (\d[\w. ]*)", layout.titles, re.MULTILINE)
    own_hz = parse_rate(stated[1].strip()) if stated else None
    if scope := _start_and_step_s(layout):
        return TimeBase(column.index if column else None, 1e9 * scope[1], 1e9 * scope[0])
    if not column or not any(column.values):  # sigrok writes zeros when it learns the rate late
        if not (own_hz or samplerate_hz):
            raise RecordingError(
                "has no column of rising times, and no sample rate: "
                "give that with --samplerate, as in --samplerate 12MHz"
            )
        return TimeBase(None, float(10**9 / choose_rate(own_hz, samplerate_hz)))
    if own_hz:
        return TimeBase(column.index, _sigrok_step_ns(column, choose_rate(own_hz, samplerate_hz)))
    if is_date(column.cells[0]):
        return TimeBase(column.index, 1e9, -1e9 * column.values[0])
    unit_ns = _unit_ns(column)
    if unit_ns or not all(value.is_integer() for value in column.values):
        if samplerate_hz:
            raise RecordingError("has its own times: leave --samplerate out")
        return TimeBase(column.index, unit_ns or 1e9)
    if not samplerate_hz:
        raise RecordingError(
            "has whole numbers with no unit as its times: give their count in a second with "
            "--samplerate (1MHz for microseconds), or head the column as in `Time [ms]`"
        )
    return TimeBase(column.index, 1e9 / samplerate_hz)


def _unit_ns(column: Column) -> float | None:
    label = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", f"{column.name} {column.unit}").lower()
    for word in re.findall(r"[^\W\d_]+", label):
        for pattern, unit_ns in _UNITS_NS.items():
            if re.fullmatch(pattern, re.sub(r"se[ckg]([ou]nd\w*|s)?$", "s", word)):
                return unit_ns
    if unknown := re.search(r"[(\[].+[)\]]", label):
        raise RecordingError(
            f"has times in {unknown[0]!r}, a unit that utach does not know: use s, ms, us or ns"
        )
    return None


def _start_and_step_s(layout: Layout) -> tuple[float, float] | None:
    """Rigol's oscilloscopes give these in the header, in one of two ways."""
    texts = re.findall(r"\bt(?:0|Inc) *= *([^\s,;]+)", layout.titles)
    if len(layout.header_rows) == 2:
        names, units = layout.header_rows
        texts += [
            cell_at(units, names.index(key)) for key in ("Start", "Increment") if key in names
        ]
    found = [value for value in map(number, texts) if value is not None]
    return (found[0], found[1]) if len(found) == 2 else None


def _sigrok_step_ns(column: Column, rate_hz: Fraction) -> float:
    """sigrok counts in the largest of s, ms, us and so on that is no longer than a sample.

    libsigrok 0.5 adds a whole number of them for each sample: 41 ns at 24 MHz, 1.6 % too few.
    """
    per_second = 1
    while per_second < rate_hz:
        per_second *= 1000
    per_sample = per_second // rate_hz
    if all(value % per_sample == 0 for value in column.values):
        return float(10**9 / (rate_hz * per_sample))
    return 1e9 / per_second
