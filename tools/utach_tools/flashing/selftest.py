"""`utach selftest`: has the board count its own test signal, and judges the counts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from utach_tools.build.pin_rules import pin_name
from utach_tools.errors import UtachError
from utach_tools.flashing.device import Device, require_firmware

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
    has_b: bool = True

    @property
    def fed_hz(self) -> Fraction:
        return Fraction(self.clock_hz, self.cycles)

    @property
    def read_hz(self) -> Fraction:
        return Fraction(self.periods * self.tick_hz, self.ticks) if self.ticks else Fraction(0)

    @property
    def shows_direction(self) -> bool:
        return self.has_b and self.fed_hz <= _DIRECTION_UP_TO_HZ

    @property
    def failure(self) -> str | None:
        if not self.periods:
            return "no signal on A"
        if abs(self.ticks - self.periods * self.tick_hz / self.fed_hz) > _SLACK_TICKS:
            return "wrong frequency"
        if not self.shows_direction:
            return None
        if not self.motion:
            return "no signal on B"
        if (self.motion < 0) != self.reverse:
            return "wrong direction"
        return "lost position" if abs(self.edges - abs(self.steps)) > _SLACK_STEPS else None


def run_trials(device: Device) -> tuple[list[Trial], str]:
    """Return the trials, and the jumpers that they need."""
    board = require_firmware(device)
    outputs, inputs = board.get("SELF_TEST_OUTPUTS"), (board["INPUT_A"], board.get("INPUT_B"))
    if not outputs:
        raise UtachError("the board file has no SELF_TEST_OUTPUTS: add them, and run utach flash")
    _require_undriven(device, [pin for pin in (*inputs, *outputs) if pin is not None])
    device.send(f"ports/{board['PORT']}/test_signal.py")
    device.send("selftest.py")
    counted = device.value_of("run_trials(TestSignal)")
    jumpers = " and ".join(
        f"{pin_name(source)} to {pin_name(sink)}"
        for source, sink in zip(outputs, inputs, strict=True)
        if sink is not None
    )
    has_b = inputs[1] is not None
    return [Trial(reverse, **counts, has_b=has_b) for reverse, counts in counted], jumpers


def _require_undriven(device: Device, pins: list[int | str]) -> None:
    device.send("ports/probe.py")
    if driven := device.value_of(f"driven_pins({pins!r})"):
        raise UtachError(
            f"something outside the board drives {', '.join(map(pin_name, driven))}, such as an "
            "isolator's output, a sensor or a pull-up resistor. The self-test would drive against "
            "it, so it did not run: disconnect all but the jumpers from these pins"
        )


def table(trials: Sequence[Trial]) -> Iterator[str]:
    yield _COLUMNS.format("fed Hz", "read Hz", "error ppm", "fed", "read", "result")
    for trial in trials:
        is_judged = trial.motion and trial.shows_direction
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
