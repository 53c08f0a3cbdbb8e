"""The transducer's two voltages, from zero and from a known current.

Currents are worked with as shares of `current.range_a`, and voltages in the settings' steps.
"""

import math

from utach import schema
from utach_tools.client.calibrate.sampling import (
    SHORTEST_INTERVAL_S,
    Mean,
    Plan,
    Unfit,
    take_readings,
)
from utach_tools.client.change import change
from utach_tools.client.live import Live
from utach_tools.client.master import Master
from utach_tools.client.output import say

_MOST_UNCERTAIN = 0.0005
_LEAST_KNOWN = 0.5  # an error at a smaller current would more than double at the range's end
# A Pico's reference is off by up to 2 %, and a transducer by a few more. Beyond that, the signal
# or the settings are not what the user thinks.
_MOST_OFFSET = 0.05
_MOST_GAIN_ERROR = 0.10
_FULL_SCALE = schema.HIGHEST[schema.RATED_100UV]
_CLIPPED_WITHIN = 100  # 10 mV of either end of the converter's range
_SETTLING_TIME_CONSTANTS = 9
_FROM_DATA_SHEET = "set current.range_a, zero_v and rated_v from the transducer's data sheet first"


class _Clamped(Unfit):
    def __init__(self) -> None:
        super().__init__(
            "the unit reads a current under zero as 0, which hides its error: "
            "leave --dry-run out, or set current.bidirectional=true meanwhile"
        )


def trim_zero(
    master: Master, values: list[int], seconds: float | None, may_write: bool
) -> dict[int, int]:
    """Return the settings to change, by index. Both voltages move, which keeps the gain."""
    try:
        share = _measure(master, values, 0, _MOST_OFFSET, seconds)
    except _Clamped:
        if not may_write:
            raise
        say("Setting current.bidirectional meanwhile, to see an error under zero.")
        both_ways = list(values)
        both_ways[schema.BIDIRECTIONAL] = 1
        change(master, values, both_ways)
        try:
            share = _measure(master, both_ways, 0, _MOST_OFFSET, seconds)
        finally:
            change(master, both_ways, values)
    shift = round(share * _span(values))
    return _checked({n: values[n] + shift for n in (schema.ZERO_100UV, schema.RATED_100UV)})


def trim_gain(
    master: Master, values: list[int], known_a: float, seconds: float | None
) -> dict[int, int]:
    """Return the settings to change, by index."""
    range_a = values[schema.RANGE_MA] / 1000
    known = known_a / range_a
    _require_current_profile(values)
    if not _LEAST_KNOWN <= abs(known) <= 1:
        raise Unfit(
            f"{known_a:g} A does not suit a range of {range_a:g} A: "
            f"use {_LEAST_KNOWN * range_a:g} to {range_a:g} A"
        )
    if known < 0 and not values[schema.BIDIRECTIONAL]:
        raise Unfit("current.bidirectional is false: use a positive current")
    share = _measure(master, values, known, _MOST_GAIN_ERROR * abs(known), seconds)
    rated = values[schema.ZERO_100UV] + round(_span(values) * share / known)
    return _checked({schema.RATED_100UV: rated})


def _measure(
    master: Master, values: list[int], known: float, most_error: float, seconds: float | None
) -> float:
    _require_current_profile(values)
    range_a = values[schema.RANGE_MA] / 1000
    corner_hz = values[schema.LOWPASS_DECIHZ] / 10
    time_constant_s = 1 / (2 * math.pi * corner_hz) if corner_hz else 0
    interval_s = max(SHORTEST_INTERVAL_S, 2 * time_constant_s)
    plan = Plan(_SETTLING_TIME_CONSTANTS * time_constant_s, interval_s, seconds)

    def amperes(share: float) -> str:
        return f"{share * range_a:z.5g} A" if abs(share) > 0.1 else f"{share * range_a:z.2g} A"

    def check(live: Live) -> None:
        if not (known or live.current_a or values[schema.BIDIRECTIONAL]):
            raise _Clamped
        voltage = values[schema.ZERO_100UV] + live.current_a / range_a * _span(values)
        if not _CLIPPED_WITHIN < voltage < _FULL_SCALE - _CLIPPED_WITHIN:
            raise Unfit(
                "the voltage is at an end of the input's range, where it is cut off: "
                "check the transducer's power and wires, and that it stays within 0.01 to 3.29 V"
            )

    mean = Mean.of([live.current_a / range_a for live in take_readings(master, plan, check)])
    if abs(mean.value - known) > most_error:
        raise Unfit(
            f"the unit reads {amperes(mean.value)}, too far from {amperes(known)} for a trim: "
            f"check the current and its direction, and {_FROM_DATA_SHEET}"
        )
    mean.require_steady(_MOST_UNCERTAIN, plan, amperes)
    print(f"The unit reads {amperes(mean.value)}, give or take {amperes(mean.uncertainty)}.")
    return mean.value


def _require_current_profile(values: list[int]) -> None:
    if values[schema.PROFILE] != schema.CT03:
        raise Unfit("only profile ct03 measures a current: calibrate this unit with --hz")


def _span(values: list[int]) -> int:
    return values[schema.RATED_100UV] - values[schema.ZERO_100UV]


def _checked(changes: dict[int, int]) -> dict[int, int]:
    for index, voltage in changes.items():
        if not 0 <= voltage <= _FULL_SCALE:
            raise Unfit(
                f"{schema.key_of(index)} would be {voltage / 10_000:g} V, outside 0 to 3.3 V: "
                "divide the transducer's voltage down, or set a smaller current.range_a"
            )
    return changes
