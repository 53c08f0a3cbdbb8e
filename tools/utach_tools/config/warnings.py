"""What is allowed in a configuration, but likely to hurt: docs/faults.md gives the reasons."""

from collections.abc import Iterator, Mapping, Sequence

from utach import schema
from utach_tools.config.keys import KEY_OF, RATED_HZ, RATED_RPM, RELAY_FIRSTS
from utach_tools.config.parse import lacks_rated_speed
from utach_tools.config.render import listed, setting_text
from utach_tools.config.scale import Scale

Stated = Mapping[str, object]

# The rated speed is kept in whole mHz. Under this, rounding can move it by more than 0.1 %.
_COARSE_MILLIHZ = 500


def all_warnings(stated: Stated, values: Sequence[int]) -> Iterator[str]:
    yield from rated_warnings(stated, values)
    yield from _brake_warnings(values)
    yield from _trip_warnings(stated, values)
    yield from _transducer_warnings(stated, values)
    yield from _scale_warnings(values)


def rated_warnings(stated: Stated, values: Sequence[int]) -> Iterator[str]:
    scale = Scale.of(values)
    rated = scale.level_texts(schema.RATED)[0]
    if lacks_rated_speed(stated, values):
        # The relay that shows the mistake best is the highest one that is a share of rated.
        shares = [
            (values[first + schema.SETPOINT], _name(first))
            for first in _relays(values, schema.UNDER, schema.OVER)
            if "%" in str(stated.get(KEY_OF[first + schema.SETPOINT], "%"))
        ]
        level, name = max(shares, default=(0, ""))
        effect = f", so {name} closes at {scale.level_texts(level)[0]}" if name else ""
        yield (
            f"no rated speed is given. Rated is the default {rated}{effect}: "
            f"add {RATED_RPM} or {RATED_HZ} to the file"
        )
    elif RATED_RPM in stated and values[schema.RATED_MILLIHZ] < _COARSE_MILLIHZ:
        yield f"the rated speed is kept in steps of 0.001 Hz, so levels in % count from {rated}"


def _relays(values: Sequence[int], *modes: int) -> list[int]:
    return [first for first in RELAY_FIRSTS if values[first + schema.MODE] in modes]


def _name(first: int) -> str:
    return f"J{RELAY_FIRSTS.index(first) + 1}"


def _names(firsts: Sequence[int]) -> str:
    return listed([_name(first) for first in firsts], "and")


def _brake_warnings(values: Sequence[int]) -> Iterator[str]:
    brakes = _relays(values, schema.UNDER)
    if not brakes or values[schema.PROFILE] == schema.CT03:
        return
    if not 0 < values[schema.LOSS_ABOVE] < schema.RATED:
        yield (
            "there is no loss guard at rated speed. A broken sensor wire reads as a standstill "
            f"and closes {_names(brakes)}, which may work a brake: set input.loss_above to a "
            "level below the running speed"
        )
    if inverted := [first for first in brakes if values[first + schema.INVERTED]]:
        yield (
            f"an under relay is inverted ({_names(inverted)}). A brake on it is applied whenever "
            "the unit restarts: for a brake, remove inverted and use the normally open contact"
        )


def _trip_warnings(stated: Stated, values: Sequence[int]) -> Iterator[str]:
    def is_trip(first: int) -> bool:
        is_over = values[first + schema.MODE] == schema.OVER
        return not is_over or values[first + schema.SETPOINT] > schema.RATED

    def is_as_the_original(first: int) -> bool:
        """A plant wired for a ZXD-A cannot take inverted relays, and its file may say so."""
        return values[schema.PROFILE] == schema.ZXD_A and KEY_OF[first + schema.INVERTED] in stated

    upright = [
        first
        for first in _relays(values, schema.OVER, schema.ACCELERATION)
        if is_trip(first) and not values[first + schema.INVERTED] and not is_as_the_original(first)
    ]
    if upright:
        yield (
            f"a trip relay is not inverted ({_names(upright)}), so a dead unit does not trip: "
            "set inverted = true, and rewire it to trip when it is de-energised"
        )


def _transducer_warnings(stated: Stated, values: Sequence[int]) -> Iterator[str]:
    key = KEY_OF[schema.HOLD_OVER_RELAYS]
    is_signed = values[schema.PROFILE] == schema.CT03 and values[schema.BIDIRECTIONAL]
    if is_signed and _relays(values, schema.OVER) and key not in stated:
        yield (
            "a dead transducer looks like a large negative current, and can close an over relay: "
            f"set {key} = true if the live transducer never gives under 50 mV, else false"
        )


def _scale_warnings(values: Sequence[int]) -> Iterator[str]:
    scale = Scale.of(values)
    view = values[schema.VIEW]
    if not scale.rpm_per_hz:
        if values[schema.GEAR_SHAFT_TURNS] != values[schema.GEAR_WHEEL_TURNS]:
            yield "input.gear_ratio does nothing without input.pulses_per_rev"
        if view == schema.VIEW_RPM:
            yield "the display shows Hz, as rpm needs input.pulses_per_rev"
    if not scale.units_per_pulse:
        if view in (schema.VIEW_RATE, schema.VIEW_TOTAL) or setting_text("scale.unit", values):
            yield "there is no rate or total without scale.pulses_per_unit"
    elif not scale.unit:
        yield "the rate and total have no name: set scale.unit"
