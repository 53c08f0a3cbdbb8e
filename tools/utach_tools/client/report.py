"""`utach read`."""

import json
from dataclasses import asdict

from utach import schema
from utach_tools.client.live import Live, read_live
from utach_tools.client.master import Master, Target
from utach_tools.client.registers import profile_name, read_settings

DIRECTION_WORDS = {"cw": "clockwise", "ccw": "counter-clockwise", "none": "no direction"}


def report(target: Target, as_json: bool) -> str:
    with Master(target) as master:
        live = read_live(master)
        values = read_settings(master, schema.PULSES_PER_REV + 1)
    if as_json:
        return json.dumps(asdict(live) | {"profile": profile_name(values)})
    return "\n".join(f"{name:11}{text}" for name, text in _rows(live, values))


def _rows(live: Live, values: list[int]) -> list[tuple[str, str]]:
    if values[schema.PROFILE] == schema.CT03:
        rows = [
            ("current", f"{live.current_a:.7g} A, {live.percent:.2f} % of range"),
            ("highest", f"{live.highest:.7g} A"),
        ]
    else:
        state = "" if live.speed_known else " (not yet known)"
        has_speed = values[schema.PULSES_PER_REV]
        rows = [
            ("frequency", f"{live.frequency_hz:.9g} Hz, {live.percent:.2f} % of rated{state}"),
            ("speed", f"{live.rpm:.7g} rpm" if has_speed else "set input.pulses_per_rev to see it"),
            ("direction", "standstill" if live.standstill else DIRECTION_WORDS[live.direction]),
            ("counters", f"{live.pulses} pulses, position {live.position}"),
            ("highest", f"{live.highest:.7g} Hz"),
        ]
    latched = f"; latched: {_names(live.latched)}" if "1" in live.latched else ""
    stored = "stored" if live.settings_stored else "not yet stored"
    return [
        *rows,
        ("relays", f"{live.relays}, energised: {_names(live.relays)}{latched}"),
        ("faults", ", ".join(live.faults) or "none"),
        ("settings", stored + (", locked" if live.write_lock else "")),
        ("unit", f"utach {live.firmware}, profile {profile_name(values)}"),
        ("running", f"{live.time_s} s; last reset: {live.reset_cause}"),
    ]


def _names(digits: str) -> str:
    return " ".join(f"J{n}" for n, digit in enumerate(digits, 1) if digit == "1") or "none"
