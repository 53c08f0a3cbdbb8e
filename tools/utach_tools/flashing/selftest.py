"""`utach selftest`: has the board count its own test signal, and judges the counts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from utach_tools.errors import UtachError
from utach_tools.flashing.device import Device, installed_names, require_firmware

_SLACK_TICKS = 2  # a stamp at each end of the window
_SLACK_STEPS = 2  # a part of a cycle at the signal's start, and at its stop
_DIRECTION_UP_TO_HZ = 1_000_000
_COLUMNS = "{:>13}  {:>13}  {:>9}  {:4}  {:4}  {}"


@dataclass(frozen=True)
class Trial:
    """What the board counted: see the firmware's selftest.py."""

    reverse: bool
    clock_hz: int
    cycles: int
    tick_hz: int
    periods: int
    ticks: int
    motion: int
    edges: int
    steps: int

    @property
    def fed_hz(self) -> Fraction:
        return Fraction(self.clock_hz, self.cycles)

    @property
    def read_hz(self) -> Fraction:
        return Fraction(self.periods * self.tick_hz, self.ticks) if self.ticks else Fraction(0)

    @property
    def failure(self) -> str | None:
        if not self.periods:
            return "no signal on A"
        if abs(self.ticks - self.periods * self.tick_hz / self.fed_hz) > _SLACK_TICKS:
            return "wrong frequency"
        if self.fed_hz > _DIRECTION_UP_TO_HZ:
            return None
        if not self.motion:
            return "no signal on B"
        if (self.motion < 0) != self.reverse:
            return "wrong direction"
        return "lost position" if abs(self.edges - abs(self.steps)) > _SLACK_STEPS else None


def run_trials(device: Device) -> tuple[list[Trial], str]:
    """Return the trials, and the jumpers that they need."""
    port = require_firmware(device)
    board = installed_names(device, "utach_board") or {}
    device.send(f"ports/{port}/test_signal.py")
    device.send("selftest.py")
    counted = device.value_of("run_trials(TestSignal)")
    pairs = zip(board["SELF_TEST_OUTPUTS"], (board["INPUT_A"], board["INPUT_B"]), strict=True)
    prefix = "GP" if port == "rp2" else ""
    jumpers = " and ".join(f"{prefix}{source} to {prefix}{sink}" for source, sink in pairs)
    return [Trial(reverse, **counts) for reverse, counts in counted], jumpers


def table(trials: Sequence[Trial]) -> Iterator[str]:
    yield _COLUMNS.format("fed Hz", "read Hz", "error ppm", "fed", "read", "result")
    for trial in trials:
        is_judged = trial.motion and trial.fed_hz <= _DIRECTION_UP_TO_HZ
        yield _COLUMNS.format(
            f"{float(trial.fed_hz):.3f}",
            f"{float(trial.read_hz):.3f}",
            f"{float(trial.read_hz / trial.fed_hz - 1) * 1e6:+.1f}" if trial.periods else "-",
            "ccw" if trial.reverse else "cw",
            ("ccw" if trial.motion < 0 else "cw") if is_judged else "-",
            f"FAIL: {trial.failure}" if trial.failure else "pass",
        )


def require_passes(trials: Sequence[Trial], jumpers: str) -> None:
    if failures := sum(trial.failure is not None for trial in trials):
        raise UtachError(
            f"{failures} of {len(trials)} trials failed: disconnect the sensor, and join {jumpers}"
        )
