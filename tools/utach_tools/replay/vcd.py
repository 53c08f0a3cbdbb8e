"""Reads a value change dump (IEEE 1364)."""

import os
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import BinaryIO
from urllib.parse import unquote

from vcd.reader import Token, TokenKind, VCDParseError, tokenize

from utach_tools.replay.recording import (
    CUT_IT,
    HIGH_AT_START_NS,
    Recording,
    RecordingError,
    check_transitions,
    checked_duration_ns,
    choose_rate,
    damaged,
    find_channel,
)
from utach_tools.replay.vcd_text import END_MARK, PlainVcd

_MOST_BYTES = 200_000_000
_UNITS = ("s", "ms", "us", "ns", "ps", "fs", "as", "zs")
_LEVELS = {"0": False, "l": False, "1": True, "h": True}  # an unknown level keeps the last one


@dataclass
class _Header:
    rate_hz: Fraction | None = None
    codes: set[str] = field(default_factory=set)
    channels: dict[str, str] = field(default_factory=dict)  # the code of each 1-bit signal


class _Channel:
    def __init__(self) -> None:
        self.times_ns = array("q")
        self._known = False

    def follow(self, time_ns: int, high: bool) -> None:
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


def read_vcd(file: BinaryIO, names: Sequence[str], samplerate_hz: int | None) -> Recording:
    if os.fstat(file.fileno()).st_size > _MOST_BYTES:
        raise RecordingError(f"is over {_MOST_BYTES // 10**6} MB: save it as .sr, or {CUT_IT}")
    tokens = _tokens(file)
    header = _read_header(tokens)
    rate_hz = choose_rate(header.rate_hz, samplerate_hz)
    codes = [find_channel(header.channels, name) for name in names]
    channels = {code: _Channel() for code in codes}
    ticks = _read_changes(tokens, header, channels, rate_hz)
    return Recording([channels[c].times_ns for c in codes], checked_duration_ns(ticks, rate_hz))


def _tokens(file: BinaryIO) -> Iterator[Token]:
    text = PlainVcd(file)
    token = None
    try:
        for token in tokenize(text):
            text.token_bytes = 0
            yield token
    except (VCDParseError, ValueError) as error:
        if token is None:
            raise RecordingError("is neither sigrok .sr nor VCD: export it as one") from None
        raise damaged(f"line {error}" if isinstance(error, VCDParseError) else error) from None
    if not token or token.data != END_MARK:
        raise damaged("it ends in the middle of an item")


def _read_header(tokens: Iterator[Token]) -> _Header:
    header = _Header()
    scopes: list[str] = []
    by_name: dict[str, dict[str, str]] = defaultdict(dict)  # then by the name with its scopes
    for token in tokens:
        if token.kind is TokenKind.TIMESCALE and token.timescale.magnitude:
            per_second = 1000 ** _UNITS.index(token.timescale.unit.value)
            header.rate_hz = Fraction(per_second, token.timescale.magnitude)
        elif token.kind is TokenKind.SCOPE:
            scopes.append(unquote(token.scope.ident))
        elif token.kind is TokenKind.UPSCOPE:
            del scopes[-1:]
        elif token.kind is TokenKind.VAR:
            header.codes.add(token.var.id_code)
            if token.var.size == 1:
                name = unquote(token.var.ref_str)
                by_name[name][".".join([*scopes, name])] = token.var.id_code
        elif token.kind is TokenKind.ENDDEFINITIONS:
            for name, scoped in by_name.items():
                codes = set(scoped.values())
                header.channels |= {name: codes.pop()} if len(codes) == 1 else scoped
            return header
    raise damaged("it has no $enddefinitions")


def _read_changes(
    tokens: Iterator[Token], header: _Header, channels: dict[str, _Channel], rate_hz: Fraction
) -> int:
    """Return the ticks from the first time given to the last."""
    tick_ns = 10**9 / rate_hz
    first: int | None = None
    ticks = 0
    for token in tokens:
        if token.kind is TokenKind.CHANGE_TIME:
            first = token.time_change if first is None else first
            if token.time_change - first < ticks:
                raise damaged(f"line {token.span.start.line}: time runs backwards")
            ticks = token.time_change - first
        elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_VECTOR):
            scalar = token.kind is TokenKind.CHANGE_SCALAR
            code, value = token.scalar_change if scalar else token.vector_change
            if code not in header.codes:
                raise damaged(f"line {token.span.start.line}: no signal has the code {code}")
            first = first or 0
            if code in channels and (high := _LEVELS.get(str(value).lower())) is not None:
                time_ns = ticks * tick_ns.numerator // tick_ns.denominator
                if time_ns.bit_length() > 62:
                    break  # absurd, as the duration will show
                channels[code].follow(time_ns, high)
    return ticks
