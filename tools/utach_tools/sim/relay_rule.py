"""When a relay is energised, in a few characters."""

from collections.abc import Sequence

from utach import schema

_RULES = {  # plain, and inverted
    schema.OFF: ("off", "off"),
    schema.UNDER: ("≤ {} %", "> {} %"),
    schema.OVER: ("≥ {} %", "< {} %"),
    schema.REVERSE: ("reverse", "not rev."),
    schema.FAULT: ("fault", "no fault"),
    schema.ACCELERATION: ("≥ {}%/s", "< {}%/s"),
    schema.CREEP: ("creep", "no creep"),
}


def rule_text(values: Sequence[int], relay: int) -> str:
    """A mode of a later release has no words."""
    first = schema.RELAYS + relay * schema.RELAY_STRIDE
    rule = _RULES.get(values[first + schema.MODE], ("", ""))[bool(values[first + schema.INVERTED])]
    return rule.format(f"{100 * values[first + schema.SETPOINT] / schema.RATED:.4g}")
