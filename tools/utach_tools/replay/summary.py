"""Says which relays moved in a replay, and when."""

from utach_tools.client.faults import fault_names
from utach_tools.replay.history import Change, History
from utach_tools.sim.relay_rule import rule_text

_MOST_CHANGES_LISTED = 6


def summary(history: History) -> list[str]:
    highest_hz = max((slot.highest_hz for slot in history.slots), default=None)
    highest = "none" if highest_hz is None else _speed(history, highest_hz)
    lines = [
        f"Played {history.start_s:.3f} to {history.end_s:.3f} s. Highest fast reading: {highest}."
    ]
    for relay, changes in enumerate(history.relays):
        if changes:
            lines.append(f"J{relay + 1} ({rule_text(history.settings, relay)})")
            lines += _listed(history, changes, "energised", "released")
    for fault, changes in history.faults.items():
        lines.append(f"Fault: {fault_names(fault)[0]}")
        lines += _listed(history, changes, "began", "ended")
    if still := [f"J{relay + 1}" for relay, changes in enumerate(history.relays) if not changes]:
        lines.append(f"Never energised: {', '.join(still)}.")
    return lines


def _listed(history: History, changes: list[Change], on: str, off: str) -> list[str]:
    def line(change: Change) -> str:
        speed = "" if change.fast_hz is None else f"at {_speed(history, change.fast_hz)}"
        return f"{change.time_s:12.3f} s  {on if change.on else off:9}  {speed}".rstrip()

    if len(changes) <= _MOST_CHANGES_LISTED:
        return list(map(line, changes))
    first = changes[: _MOST_CHANGES_LISTED - 2]
    return [*map(line, first), f"{'':16}{len(changes) - len(first) - 1} more", line(changes[-1])]


def _speed(history: History, hz: float) -> str:
    return f"{hz * history.per_hz:.6g} {history.unit}"
