"""Draws a replay: speed and setpoints above, relays and faults below."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from utach import schema
from utach_tools.client.faults import fault_names
from utach_tools.client.output import STANDARD_OUTPUT
from utach_tools.replay.history import Change, History

_FAST, _AVERAGED, _SETPOINT, _RELAY, _FAULT = "#8fbce6", "#14508c", "#6b7280", "#d9483b", "#d99a1e"
_SETPOINTS_SHOWN_UP_TO = 3  # times the highest speed: one far above would flatten the curve
_LABEL_HEIGHT = 0.04  # of the axes


def draw(history: History, title: str, path: Path) -> None:
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    speed, states = figure.subplots(2, sharex=True, height_ratios=(3, 1.1))
    _draw_speed(speed, history)
    _draw_setpoints(speed, history)
    _draw_states(states, history)
    speed.set_title(title, loc="left", parse_math=False)
    states.set(xlabel="Time (s)", xlim=(history.start_s, history.end_s))
    if path == STANDARD_OUTPUT:
        figure.savefig(sys.stdout, format="svg")
    else:
        figure.savefig(path, dpi=130)


def _draw_speed(axes: Axes, history: History) -> None:
    slots = [*history.slots, *history.slots[-1:]]
    times_s = [slot.time_s for slot in slots[:-1]] + [history.end_s] * bool(slots)
    in_hz = np.array([(slot.lowest_hz, slot.highest_hz, slot.averaged_hz) for slot in slots])
    lowest, highest, averaged = history.per_hz * in_hz.reshape(-1, 3).T
    axes.fill_between(times_s, lowest, highest, step="post", color=_FAST, label="fast reading")
    axes.step(times_s, averaged, where="post", color=_AVERAGED, lw=1.2, label="averaged reading")
    axes.set_ylabel(f"Speed ({history.unit})", parse_math=False)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderpad=0)
    axes.grid(alpha=0.2)


def _draw_setpoints(axes: Axes, history: History) -> None:
    values = history.settings
    rated = history.per_hz * values[schema.RATED_MILLIHZ] / 1000
    highest = history.per_hz * max((slot.highest_hz for slot in history.slots), default=0)
    setpoints = []
    for relay in range(schema.RELAY_COUNT):
        first = schema.RELAYS + relay * schema.RELAY_STRIDE
        level = rated * values[first + schema.SETPOINT] / schema.RATED
        shown = not highest or level <= _SETPOINTS_SHOWN_UP_TO * highest
        if shown and values[first + schema.MODE] in (schema.UNDER, schema.OVER):
            setpoints.append((level, relay + 1))
            axes.axhline(level, color=_SETPOINT, lw=0.7, ls=(0, (5, 4)))
    axes.set_ylim(bottom=0)
    beside = axes.get_yaxis_transform()
    free = 0.0  # the lowest place where a label does not cover the one below
    for level, number in sorted(setpoints):
        place = max(level, free)
        label = f"J{number}  {level:.5g}"
        axes.text(1.008, place, label, transform=beside, va="center", size=9, color=_SETPOINT)
        free = place + _LABEL_HEIGHT * axes.get_ylim()[1]


def _draw_states(axes: Axes, history: History) -> None:
    lanes = [(f"J{n}", changes, _RELAY) for n, changes in enumerate(history.relays, 1)]
    lanes += [(fault_names(bit)[0], changes, _FAULT) for bit, changes in history.faults.items()]
    for row, (_, changes, colour) in enumerate(lanes):
        # The outline keeps the briefest closing visible.
        axes.broken_barh(_spans(changes, history), (row - 0.3, 0.6), color=colour, lw=0.7)
    axes.set_yticks(range(len(lanes)), [name for name, _, _ in lanes], size=9)
    axes.set(ylim=(-0.7, len(lanes) - 0.3), ylabel="Energised", axisbelow=True)
    axes.grid(alpha=0.2)


def _spans(changes: list[Change], history: History) -> list[tuple[float, float]]:
    """Return the start and length of each time on. Those that the eye cannot part are joined."""
    times_s = [change.time_s for change in changes] + [history.end_s]
    spans: list[tuple[float, float]] = []
    for on_s, off_s in zip(times_s[::2], times_s[1::2], strict=False):
        if spans and on_s - sum(spans[-1]) < history.slot_s:
            on_s = spans.pop()[0]
        spans.append((on_s, off_s - on_s))
    return spans
