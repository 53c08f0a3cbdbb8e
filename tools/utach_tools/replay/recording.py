"""What a recording is once it is read, and the checks that all formats share."""

import re
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from utach_tools.errors import UtachError

HIGH_AT_START_NS = -1
MOST_TRANSITIONS = 20_000_000
LONGEST_S = 24 * 3600
CUT_IT = "export a shorter stretch"
KNOWN_FORMS = "sigrok .sr, VCD, CSV or WAV"

_MOST_NAMES_SHOWN = 32
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_FASTEST_HZ = 10**15

Channel = TypeVar("Channel")


class RecordingError(UtachError):
    """Its message follows the file's name."""


@dataclass(frozen=True)
class Request:
    """What to take from a file."""

    square: Sequence[str] = ()  # the channels for inputs A and B
    sine: str | None = None
    samplerate_hz: int | None = None
    threshold: float | None = None  # between low and high, where a square channel is analog

    @property
    def names(self) -> list[str]:
        return [*self.square] if self.sine is None else [*self.square, self.sine]


@dataclass(frozen=True)
class Samples:
    """An analog channel. It runs straight from each sample to the next."""

    times_ns: NDArray[np.int64]
    values: NDArray[np.float32]


@dataclass(frozen=True)
class Recording:
    """Each square channel is its transitions. The even ones rise, so a high start is one at -1.

    All times count from the beginning, which the file's own clock calls `start_ns`.
    """

    channels: "list[array[int]]"
    duration_ns: int
    sine: Samples | None = None
    start_ns: int = 0
    notes: Sequence[str] = ()  # choices that the reader made, and the user should know


def printable(text: object) -> str:
    return "".join(c if c.isprintable() else "?" for c in " ".join(str(text).split())[:100])


def damaged(cause: object) -> RecordingError:
    return RecordingError(f"is cut short or damaged ({printable(cause)}): copy or export it again")


def parse_rate(text: str) -> int | None:
    """Return the Hz of "12 MHz", "1.5M" or "12000000", if that is a whole number above 0."""
    match = re.fullmatch(r"(\d{1,16}(?:\.\d{1,9})?(?:e\d\d?)?) *([kmg]?)(?:hz)?", text.lower())
    hz = Fraction(match[1]) * _PREFIXES[match[2]] if match else Fraction(0)
    return int(hz) if 0 < hz <= _FASTEST_HZ and hz.denominator == 1 else None


def choose_rate(own_hz: Fraction | int | None, given_hz: int | None) -> Fraction:
    if own_hz and given_hz and own_hz != given_hz:
        raise RecordingError(f"has its own rate of {own_hz} Hz: leave --samplerate out")
    if hz := own_hz or given_hz:
        return Fraction(hz)
    raise RecordingError("has no sample rate: give it with --samplerate, as in --samplerate 12MHz")


def find_channel(channels: Mapping[str, Channel], name: str, kind: str = "logic") -> Channel:
    if name in channels:
        return channels[name]
    alike = [other for other in channels if other.casefold() == name.strip().casefold()]
    if len(alike) == 1:
        return channels[alike[0]]
    if not channels:
        raise RecordingError(f"has no {kind} channel: record the signal on one")
    names = [repr(other) for other in channels]
    if len(names) > _MOST_NAMES_SHOWN:
        names[_MOST_NAMES_SHOWN:] = [f"and {len(names) - _MOST_NAMES_SHOWN} more"]
    raise RecordingError(f"has no channel {name!r}: give one of {', '.join(names)}")


def checked_duration_ns(samples: int, rate_hz: Fraction | int) -> int:
    if samples > LONGEST_S * rate_hz:
        hours = LONGEST_S // 3600
        raise RecordingError(f"lasts over {hours} hours: check its sample rate, or {CUT_IT}")
    duration_ns = int(samples * 10**9 // rate_hz)
    if not duration_ns:
        raise RecordingError("is empty, or covers no time: record it again")
    return duration_ns


def check_transitions(count: int, what: str = "transitions") -> None:
    if count > MOST_TRANSITIONS:
        raise RecordingError(f"has over {MOST_TRANSITIONS:,} {what} on a channel: {CUT_IT}")
