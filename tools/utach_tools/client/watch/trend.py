"""What has been seen of the unit, in each way that it can be shown."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from utach import schema
from utach_tools.client.live import Live
from utach_tools.config.scale import Scale

LONGEST_SPAN_S = 600


@dataclass(frozen=True)
class View:
    name: str  # of a field of Live
    unit: str = field(compare=False)  # a rate's is a setting
    digits: int

    def value(self, live: Live) -> float:
        return float(getattr(live, self.name) or 0)

    def text(self, value: float, extra_digits: int = 0) -> str:
        """Trailing zeros stay, so that the figure does not jump about."""
        whole_digits = len(str(int(abs(value))))
        return f"{value:.{max(0, self.digits + extra_digits - whole_digits)}f}"


HZ = View("frequency_hz", "Hz", 7)
PERCENT = View("percent", "%", 5)
RPM = View("rpm", "rpm", 6)
AMPERES = View("current_a", "A", 5)
RATE = View("rate", "", 6)
_BY_DISPLAY_VIEW = {
    schema.VIEW_PERCENT: PERCENT,
    schema.VIEW_RPM: RPM,
    schema.VIEW_RATE: RATE,
    schema.VIEW_TOTAL: RATE,
}


def views_of(values: Sequence[int]) -> list[View]:
    """Return those that suit the settings, with the one on the unit's display first."""
    if values[schema.PROFILE] == schema.CT03:
        return [AMPERES, PERCENT]
    scale = Scale.of(values)
    views = [HZ, PERCENT]
    views += [RPM] if scale.rpm_per_hz else []
    views += [replace(RATE, unit=scale.rate_unit)] if scale.rate_per_hz else []
    shown = _BY_DISPLAY_VIEW.get(values[schema.VIEW], HZ)
    first = views.index(shown) if shown in views else 0
    return views[first:] + views[:first]


class Statistics:
    """By Welford's method, which loses nothing when the spread is tiny beside the mean."""

    def __init__(self) -> None:
        self.count = 0
        self.mean = self._squares = 0.0
        self.lowest, self.highest = math.inf, -math.inf

    def add(self, value: float) -> None:
        self.count += 1
        step = value - self.mean
        self.mean += step / self.count
        self._squares += step * (value - self.mean)
        self.lowest, self.highest = min(self.lowest, value), max(self.highest, value)

    @property
    def spread(self) -> float:
        """The sample's standard deviation."""
        return math.sqrt(self._squares / max(1, self.count - 1))

    def texts(self, view: View) -> dict[str, str]:
        if not self.count:
            return dict.fromkeys(("mean", "spread", "lowest", "highest"), "-")
        return {
            "mean": view.text(self.mean, 1),
            "spread": f"{self.spread:.3g}",
            "lowest": view.text(self.lowest),
            "highest": view.text(self.highest),
        }


class Trend:
    def __init__(self) -> None:
        self._history: deque[tuple[float, Live | None]] = deque()
        self.reset()

    def reset(self) -> None:
        self._history.clear()
        self.statistics = {view: Statistics() for view in (HZ, PERCENT, RPM, RATE, AMPERES)}

    def add(self, time_s: float, live: Live | None) -> None:
        """None is a gap. So is the zero that a unit reads before it knows the speed."""
        live = live if live and live.speed_known else None
        self._history.append((time_s, live))
        while self._history[0][0] < time_s - LONGEST_SPAN_S:
            self._history.popleft()
        if live:
            for view, statistics in self.statistics.items():
                statistics.add(view.value(live))

    def points(self, view: View, now_s: float, span_s: float) -> list[tuple[float, float | None]]:
        """Return each value with its place in the span, from 0 to 1."""
        return [
            (1 - (now_s - time_s) / span_s, view.value(live) if live else None)
            for time_s, live in self._history
            if now_s - time_s <= span_s
        ]
