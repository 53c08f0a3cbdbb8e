"""Says what a set of settings will do, in its owner's units."""

from collections.abc import Iterator, Mapping, Sequence

from utach import schema
from utach_tools.config.keys import INDEX, RELAY_FIRSTS, is_level, relay_mode
from utach_tools.config.render import is_acceleration, setting_text
from utach_tools.config.scale import Scale

_MODES_WITH_LEVELS = (schema.UNDER, schema.OVER, schema.ACCELERATION)
_OPTIONS = {
    schema.ON_DELAY_MS: "closes after {} ms",
    schema.OFF_DELAY_MS: "opens after {} ms",
    schema.LATCH: "latches",
    schema.INVERTED: "inverted: energised while open",
}


def description(values: Sequence[int]) -> Iterator[tuple[str, str]]:
    """Yield lines, each with its label or with none."""
    yield "Profile", setting_text("profile", values)
    yield "Rated", _at(schema.RATED, values)
    for number, first in enumerate(RELAY_FIRSTS, 1):
        action, *details = _relay(values[first : first + schema.RELAY_STRIDE], values)
        yield f"J{number}", f"{setting_text(f'relays.j{number}.mode', values)}: {action}"
        yield from (("", detail) for detail in details)
    if values[schema.PROFILE] != schema.CT03:
        above = values[schema.LOSS_ABOVE]
        yield "Loss guard", f"above {_at(above, values)}" if above else "off"
    signal = setting_text("analog.signal", values)
    low, high = signal.split("-")
    unit = high.lstrip("0123456789")
    yield "Analog", f"{low} {unit} at {_at(values[schema.ANALOG_LOW], values)}"
    yield "", f"{high.removesuffix(unit)} {unit} at {_at(values[schema.ANALOG_HIGH], values)}"


def moved_levels(old: Sequence[int], new: Sequence[int]) -> Iterator[tuple[str, str, str]]:
    """Yield each level in use that comes to mean another speed: its key, old and new."""
    for key, index in INDEX.items():
        was_off = index == schema.LOSS_ABOVE and not old[index]
        if is_level(index) and _is_in_use(index, new) and not was_off:
            was, becomes = (_level_by_unit(index, values) for values in (old, new))
            shared = [unit for unit in becomes if unit in was and unit != "%"]
            same = [unit for unit in shared if was[unit] == becomes[unit]]
            if same != shared or not shared:
                yield key, _without(was, same), _without(becomes, same)


def _without(texts: Mapping[str, str], units: Sequence[str]) -> str:
    return " = ".join(text for unit, text in texts.items() if unit not in (*units, "%"))


def _level_by_unit(index: int, values: Sequence[int]) -> dict[str, str]:
    scale = Scale.of(values)
    texts = scale.level_texts(values[index], is_acceleration(index, values))
    return dict(zip(scale.rated, texts, strict=True))


def _is_in_use(index: int, values: Sequence[int]) -> bool:
    if index == schema.LOSS_ABOVE:
        return bool(values[index])
    if index == schema.ACCELERATION_ABOVE:
        return any(values[first + schema.MODE] == schema.ACCELERATION for first in RELAY_FIRSTS)
    return relay_mode(index, values) in (None, *_MODES_WITH_LEVELS)


def _at(level: int, values: Sequence[int], per_second: bool = False) -> str:
    return " = ".join(Scale.of(values).level_texts(level, per_second))


def _relay(own: Sequence[int], values: Sequence[int]) -> list[str]:
    mode = own[schema.MODE]
    if mode == schema.OFF:
        return ["never energised"]
    options = [words.format(own[offset]) for offset, words in _OPTIONS.items() if own[offset]]
    if mode == schema.UNDER and own[schema.BYPASS_S]:
        options.append(f"stays open for {own[schema.BYPASS_S]} s after a start")
    lines = _rule(mode, own[schema.SETPOINT], own[schema.HYSTERESIS], values)
    return [*lines, "; ".join(options)] if options else lines


def _rule(mode: int, setpoint: int, hysteresis: int, values: Sequence[int]) -> list[str]:
    match mode:
        case schema.UNDER:
            return [
                f"closes at or below {_at(setpoint, values)}",
                f"opens above {_at(setpoint + hysteresis, values)}",
            ]
        case schema.OVER | schema.ACCELERATION:
            per_second = mode == schema.ACCELERATION
            release = setpoint - hysteresis
            lines = [
                f"closes at or above {_at(setpoint, values, per_second)}",
                f"opens below {_at(release, values, per_second)}" if release > 0 else "opens at 0",
            ]
            if per_second and values[schema.ACCELERATION_ABOVE]:
                lines.append(
                    f"acts only at or above {_at(values[schema.ACCELERATION_ABOVE], values)}"
                )
            return lines
        case schema.REVERSE:
            return ["closed while the shaft turns counter-clockwise"]
        case schema.CREEP:
            still_s, teeth = values[schema.CREEP_STILL_S], values[schema.CREEP_TEETH]
            return [
                f"closes when the shaft has stood for {still_s} s, then moves by {teeth} teeth",
                f"opens when it has stood for {still_s} s again",
            ]
    return ["closed during a fault"]
