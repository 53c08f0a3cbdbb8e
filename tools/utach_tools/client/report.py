"""`utach read`."""

import json
from dataclasses import asdict, replace

from utach import schema, status
from utach_tools.client.faults import advice_on
from utach_tools.client.live import RESET_CAUSES, Live, read_crash, read_live
from utach_tools.client.master import Master, Target
from utach_tools.client.registers import profile_name, read_settings
from utach_tools.config.scale import Scale

DIRECTION_WORDS = {"cw": "clockwise", "ccw": "counter-clockwise", "none": "no direction"}

_LEARNABLE_TEETH = range(2, 257)

Rows = list[tuple[str, str]]


def report(target: Target, as_json: bool) -> str:
    with Master(target) as master:
        values = read_settings(master)
        live = read_live(master, in_detail=True)
        crash = crash_of(master, live)
    if Scale.of(values).rate_per_hz is None:
        live = replace(live, rate=None, total=None)
    if as_json:
        return json.dumps(asdict(live) | {"profile": profile_name(values), "crash": crash})
    # Scripts cut these rows by line and column, so later ones only ever go at the end.
    rows = _value_rows(live, values) + _state_rows(live, values) + _detail_rows(live, values)
    rows += [("crash", crash)] if crash else []
    rows += [("advice", f"{fault}: {advice_on(fault)}") for fault in live.faults]
    return "\n".join(f"{name:11}{text}" for name, text in rows)


def crash_of(master: Master, live: Live) -> str | None:
    return read_crash(master) if live.reset_cause == RESET_CAUSES[status.RESET_CRASH] else None


def reset_text(live: Live, crash: str | None) -> str:
    return f"{live.reset_cause}: {crash}" if crash else live.reset_cause


def has_signal_details(live: Live, values: list[int]) -> bool:
    return live.stray is not None and values[schema.PROFILE] != schema.CT03


def _value_rows(live: Live, values: list[int]) -> Rows:
    if values[schema.PROFILE] == schema.CT03:
        return [
            ("current", f"{live.current_a:.7g} A, {live.percent:.2f} % of range"),
            ("highest", f"{live.highest:.7g} A"),
        ]
    state = "" if live.speed_known else " (not yet known)"
    has_speed = Scale.of(values).rpm_per_hz is not None
    return [
        ("frequency", f"{live.frequency_hz:.9g} Hz, {live.percent:.2f} % of rated{state}"),
        ("speed", f"{live.rpm:.7g} rpm" if has_speed else "set input.pulses_per_rev to see it"),
        ("direction", "standstill" if live.standstill else DIRECTION_WORDS[live.direction]),
        ("counters", f"{live.pulses} pulses, position {live.position}"),
        ("highest", f"{live.highest:.7g} Hz"),
    ]


def _state_rows(live: Live, values: list[int]) -> Rows:
    latched = f"; latched: {_names(live.latched)}" if "1" in live.latched else ""
    stored = "stored" if live.settings_stored else "not yet stored"
    return [
        ("relays", f"{live.relays}, energised: {_names(live.relays)}{latched}"),
        ("faults", ", ".join(live.faults) or "none"),
        ("settings", stored + (", locked" if live.write_lock else "")),
        ("unit", f"utach {live.firmware}, profile {profile_name(values)}"),
        ("running", f"{live.time_s} s; last reset: {live.reset_cause}"),
    ]


def _detail_rows(live: Live, values: list[int]) -> Rows:
    if not has_signal_details(live, values):
        return []
    rows = []
    if live.rate is not None:
        scale = Scale.of(values)
        rows += [
            ("rate", f"{live.rate:.7g} {scale.rate_unit}"),
            ("total", f"{live.total:.7g} {scale.unit}".rstrip()),
        ]
    counts = f"{live.stray} stray pulses, {live.missed} missed"
    noise = (
        "noisy: check the sensor's gap, and the cable's shield and route; " if live.noisy else ""
    )
    return [
        *rows,
        ("accel.", f"{live.acceleration_percent_s:+z.2f} % of rated a second"),
        ("signal", noise + counts),
        ("wheel", _wheel(live, values)),
    ]


def _wheel(live: Live, values: list[int]) -> str:
    if live.wheel_learned:
        return f"learned; largest pitch error {live.pitch_error_percent:.2f} %"
    if values[schema.PULSES_PER_REV] in _LEARNABLE_TEETH and not values[schema.PULSES_FRACTION]:
        return "not learned"
    return "not learned: that needs a whole input.pulses_per_rev from 2 to 256"


def _names(digits: str) -> str:
    return " ".join(f"J{n}" for n, digit in enumerate(digits, 1) if digit == "1") or "none"
