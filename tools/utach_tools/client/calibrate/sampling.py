"""Takes a run of independent readings, and says how far their mean can be trusted."""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from random import Random

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

from utach_tools.client.ending import ending_on_signals
from utach_tools.client.faults import INPUT_FAULTS, advice_on
from utach_tools.client.live import Live, has_restarted, read_live
from utach_tools.client.master import Master
from utach_tools.client.output import say
from utach_tools.errors import UtachError

# Not a whole number of mains periods at 50 or 60 Hz, or hum would look like an offset.
SHORTEST_INTERVAL_S = 0.123

_DITHER_S = 0.005  # or the readings could keep step with the unit's loop, and share its rounding
_FEWEST_READINGS = 40
_PROGRESS_LINES = 4  # without a terminal


class Unfit(UtachError):
    def __init__(self, reason: str) -> None:
        super().__init__(f"nothing was changed, as {reason}")


@dataclass(frozen=True)
class Plan:
    settling_s: float  # for the unit to forget the signal that it had before
    interval_s: float  # so long that one reading shares nothing with the next
    asked_s: float | None

    @property
    def count(self) -> int:
        return max(_FEWEST_READINGS, math.ceil((self.asked_s or 0) / self.interval_s))

    @property
    def duration_s(self) -> float:
        return self.settling_s + self.count * self.interval_s


@dataclass(frozen=True)
class Mean:
    value: float
    uncertainty: float  # twice the standard error
    drift: float  # from the first half of the readings to the second

    @classmethod
    def of(cls, values: list[float]) -> "Mean":
        half = len(values) // 2
        return cls(
            statistics.fmean(values),
            2 * statistics.stdev(values) / math.sqrt(len(values)),
            abs(statistics.fmean(values[half:]) - statistics.fmean(values[:half])),
        )

    def require_steady(self, limit: float, plan: Plan, text: Callable[[float], str]) -> None:
        """Noise alone moves the halves apart by about the uncertainty. More than that is drift."""
        if self.drift > 2 * max(limit, self.uncertainty):
            raise Unfit(f"the signal drifted by {text(self.drift)}: use a steadier source")
        if self.uncertainty > limit:
            needed_s = math.ceil(1.5 * plan.duration_s * (self.uncertainty / limit) ** 2)
            cure = f", or measure for longer with --seconds {needed_s}" if needed_s <= 3600 else ""
            raise Unfit(
                f"the mean is uncertain by {text(self.uncertainty)}, and {text(limit)} is the "
                f"most allowed: use a steadier source{cure}"
            )


def take_readings(master: Master, plan: Plan, check: Callable[[Live], None]) -> list[Live]:
    """`check` raises at a reading that shows the signal to be unfit, so that no time is wasted."""
    say(f"Measuring for {math.ceil(plan.duration_s)} s. Keep the signal steady.")
    console = Console(stderr=True)
    columns = (BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    progress = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    readings: list[Live] = []
    with progress, ending_on_signals() as ending:
        task = progress.add_task("", total=plan.count)
        due_s, dither = plan.settling_s, Random(0)
        for number in range(1, plan.count + 1):
            ending.sleep_until(due_s)
            if ending.reached:
                raise Unfit("the measurement was interrupted")
            due_s = ending.elapsed_s + plan.interval_s + dither.uniform(0, _DITHER_S)
            live = read_live(master, in_detail=True)
            _require_sound(live, readings[-1] if readings else live)
            check(live)
            readings.append(live)
            progress.advance(task)
            if not console.is_terminal and number % math.ceil(plan.count / _PROGRESS_LINES) == 0:
                say(f"{100 * number // plan.count} %")
    return readings


def _require_sound(live: Live, earlier: Live) -> None:
    if has_restarted(earlier, live):
        raise Unfit(f"the unit restarted ({live.reset_cause}): repeat the command")
    if faults := [fault for fault in live.faults if fault in INPUT_FAULTS]:
        raise Unfit(f"the unit shows the fault {faults[0]}: {advice_on(faults[0])}")
    if live.noisy or (live.stray, live.missed) != (earlier.stray, earlier.missed):
        raise Unfit("the signal has stray or missing pulses: check its level and its wires")
