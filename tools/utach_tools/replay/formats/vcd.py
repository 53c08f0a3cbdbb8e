"""Reads a value change dump (IEEE 1364).

pyvcd's reader refuses keywords and names that analysers write, and takes over three times as long.
"""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from utach_tools.replay.formats.text import Text
from utach_tools.replay.recording import (
    HIGH_AT_START_NS,
    Recording,
    RecordingError,
    Request,
    check_transitions,
    checked_duration_ns,
    choose_rate,
    damaged,
    find_channel,
    printable,
)

_UNITS = ("s", "ms", "us", "ns", "ps", "fs", "as", "zs")
_LEVELS = dict.fromkeys("0lL", False) | dict.fromkeys("1hH", True)
_SCALAR_VALUES = frozenset([*_LEVELS, *"xXzZuUwW-"])
_KEYWORD = re.compile(r"\s*\$(date|version|comment|timescale|scope|var)\b")
_NO_LOGIC = ("#nan", "#-nan")  # all that sigrok-cli writes if it has only analog channels
_WIDEST_BUS = 1024
_MOST_WORDS_IN_SECTION = 100_000

Words = Iterator[tuple[int, str]]  # each with the number of its line


@dataclass(frozen=True)
class _Wire:
    code: str
    bit: int  # from the right of the value


@dataclass
class _Header:
    rate_hz: Fraction | None = None
    codes: set[str] = field(default_factory=set)
    wires: dict[str, _Wire] = field(default_factory=dict)


class _Channel:
    def __init__(self, bit: int) -> None:
        self.times_ns = array("q")
        self._bit = bit
        self._known = False

    def follow(self, time_ns: int, value: str) -> None:
        if self._bit < len(value):
            high = _LEVELS.get(value[-1 - self._bit])
        else:  # a short value is padded with zeros, unless it begins with an unknown level
            high = False if value[:1] in _LEVELS else None
        if high is None:
            return  # an unknown level keeps the last one
        times_ns = self.times_ns
        if not (self._known and time_ns):
            time_ns = HIGH_AT_START_NS  # the first level seen is no edge
        self._known = True
        if high == len(times_ns) % 2:
            return
        if times_ns and times_ns[-1] == time_ns:
            times_ns.pop()  # of several values at one time, the last counts
        else:
            times_ns.append(time_ns)
            check_transitions(len(times_ns))


def is_vcd(text: Text) -> bool:
    return any(_KEYWORD.match(line) or line in _NO_LOGIC for line in text.head.values())


def read_vcd(text: Text, request: Request) -> Recording:
    if request.sine is not None:
        raise RecordingError("is a VCD file, which gives only levels: --sine takes CSV, WAV or .sr")
    words = (
        (number, word)
        for first, lines in text.blocks()
        for number, line in enumerate(lines, first)
        for word in line.split()
    )
    header = _read_header(words)
    wires = [find_channel(header.wires, name) for name in request.square]
    rate_hz = choose_rate(header.rate_hz, request.samplerate_hz)
    channels = [_Channel(wire.bit) for wire in wires]
    by_code: dict[str, list[_Channel]] = {code: [] for code in header.codes}
    for wire, channel in zip(wires, channels, strict=True):
        by_code[wire.code].append(channel)
    ticks = _read_changes(words, by_code, rate_hz)
    return Recording([c.times_ns for c in channels], checked_duration_ns(ticks, rate_hz))


def _section(words: Words) -> list[str]:
    """Return the words up to the next $end."""
    taken: list[str] = []
    for _, word in words:
        if word == "$end":
            return taken
        if len(taken) < _MOST_WORDS_IN_SECTION:
            taken.append(word)
    raise damaged("it ends in the middle of an item")


def _unknown(line: int, text: str) -> RecordingError:
    return RecordingError(
        f"has {printable(text)!r} in line {line}, which utach does not know as VCD: "
        "correct it, or export the recording as CSV"
    )


def _read_header(words: Words) -> _Header:
    header = _Header()
    scopes: list[str] = []
    by_name: dict[str, dict[str, _Wire]] = defaultdict(dict)  # then by the name with its scopes
    for line, keyword in words:
        if keyword in _NO_LOGIC:
            return header
        if not keyword.startswith("$"):
            continue
        items = _section(words)
        if keyword == "$timescale":
            header.rate_hz = _rate_hz(line, "".join(items))
        elif keyword == "$scope":
            scopes.append(" ".join(items[1:]))
        elif keyword == "$upscope":
            del scopes[-1:]
        elif keyword == "$var":
            for name, wire in _wires(line, items).items():
                by_name[name][".".join([*scopes, name])] = wire
            header.codes.add(items[2])
        elif keyword == "$enddefinitions":
            for name, scoped in by_name.items():
                wires = set(scoped.values())
                header.wires |= {name: wires.pop()} if len(wires) == 1 else scoped
            return header
    raise damaged("it has no $enddefinitions")


def _rate_hz(line: int, timescale: str) -> Fraction | None:
    match = re.fullmatch(r"(\d{1,9}(?:\.\d{1,9})?)(\w+)", timescale.lower().replace("µ", "u"))
    if not match or match[2] not in _UNITS:
        raise _unknown(line, timescale)
    tick = Fraction(match[1])
    return Fraction(1000 ** _UNITS.index(match[2])) / tick if tick else None


def _wires(line: int, items: list[str]) -> dict[str, _Wire]:
    """A bus `enc [1:0]` gives `enc[0]` and `enc[1]`."""
    if len(items) < 4 or not re.fullmatch(r"\d{1,9}", items[1]):
        raise _unknown(line, " ".join(["$var", *items]))
    kind, size, code = items[0], int(items[1]), items[2]
    name = " ".join(items[3:]).removeprefix("\\").replace(" [", "[")
    if kind.startswith(("real", "string")) or size > _WIDEST_BUS:
        return {}
    if size == 1:
        return {name: _Wire(code, 0)}
    rightmost, step = 0, 1
    if match := re.fullmatch(r"(.*)\[(-?\d{1,9}):(-?\d{1,9})\]", name):
        name, rightmost = match[1], int(match[3])
        step = 1 if int(match[2]) > rightmost else -1
    return {f"{name}[{rightmost + step * bit}]": _Wire(code, bit) for bit in range(size)}


def _read_changes(words: Words, by_code: dict[str, list[_Channel]], rate_hz: Fraction) -> int:
    """Return the ticks from the first time given to the last."""
    per_tick_ns, per_ns_ticks = (10**9 / rate_hz).as_integer_ratio()
    first: int | None = None
    ticks = time_ns = 0
    for line, word in words:
        kind = word[0]
        if kind == "#":
            digits = word[1:].removesuffix(".0")
            if not digits.isdecimal() or len(digits) > 99:
                raise _unknown(line, word)
            stamp = int(digits)
            first = stamp if first is None else first
            if stamp - first < ticks:
                raise damaged(f"line {line}: time runs backwards")
            ticks = stamp - first
            time_ns = ticks * per_tick_ns // per_ns_ticks
            if time_ns >> 62:
                break  # absurd, as the duration will show
            continue
        if kind in _SCALAR_VALUES:
            value, code = kind, word[1:] or next(words, (line, ""))[1]
        elif kind in "bBrRsS":
            value, code = word[1:], next(words, (line, ""))[1]
        elif kind == "$":
            if not word.startswith(("$dump", "$end")):
                _section(words)
            continue
        else:
            raise _unknown(line, word)
        if code not in by_code:
            raise damaged(f"line {line}: no signal has the code {code}")
        first = first or 0
        for channel in by_code[code]:
            channel.follow(time_ns, value)
    return ticks
