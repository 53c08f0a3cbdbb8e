"""The words and bars on the front panel."""

from collections.abc import Sequence

from rich.text import Text

from utach import schema
from utach.measure.reading import Reading
from utach_tools.client.recorder.events import newest_lines
from utach_tools.config.render import value_text
from utach_tools.sim.machine import TOP_FLAWED_HZ, Machine
from utach_tools.sim.output_stage import analog_output
from utach_tools.sim.relay_rule import rule_text
from utach_tools.sim.runner import Runner
from utach_tools.virtual.board import SimulatedBoard

DIM = "#8b98a5"
_TRACK = "#39434e"
_ALARM = "bold #ff7b72"
_BAR_CELLS = 30
_EVENTS_SHOWN = 3
_TOP_SHARE = 1.5


def choice(values: Sequence[int], index: int) -> str:
    return value_text(index, values[index])


def display(lines: tuple[str, str]) -> Text:
    """Spaced out, as a terminal's cells are much narrower than an LCD's."""
    return Text("\n".join(" ".join(line) for line in lines))


def relay_rule(values: Sequence[int], relay: int) -> Text:
    return Text(rule_text(values, relay))


def analog(values: Sequence[int], code: int) -> Text:
    low, high = values[schema.CODE_LOW], values[schema.CODE_HIGH]
    bar = _bar((code - low) / (high - low), "#58a6ff")
    value, unit = analog_output(values, code)
    return _row("Output", bar, f"{value:.2f} {unit}", choice(values, schema.ANALOG_SIGNAL))


def port(runner: Runner) -> Text:
    values = runner.board.unit.settings.values
    parity = choice(values, schema.PARITY)[0].upper()
    line = f"{choice(values, schema.BAUD)} 8{parity}{choice(values, schema.STOP_BITS)}"
    return _row(
        "RS485",
        Text(),
        runner.port.name.replace("\n", " "),
        f"address {values[schema.ADDRESS]}, {line}",
    )


def events(board: SimulatedBoard) -> Text:
    """Newest last."""
    lines = newest_lines(board.unit.recorder.page, board.unit.settings.values, _EVENTS_SHOWN)
    return Text("\n").join(
        Text.assemble((f"{'' if at else 'Events':9}", DIM), line) for at, line in enumerate(lines)
    )


def motion(machine: Machine) -> Text:
    bar = _bar(machine.share / _TOP_SHARE, "#e3b341")
    percent = f"{100 * machine.share:.5g} %"
    if machine.measures_current:
        amps = -machine.amps if machine.reverse and machine.amps else machine.amps
        return _row("Current", bar, f"{amps:.4g} A", percent)
    way = "stopped" if not machine.hz else "ccw" if machine.reverse else "cw"
    return _row("Shaft", bar, f"{machine.hz:.7g} Hz", f"{percent}, {way}")


def sensor(runner: Runner) -> Text:
    state = ("wire cut", _ALARM) if runner.machine.cut else ("connected", "bold")
    note = "" if runner.demo_began_s is None else "demo running: change the speed to take over"
    if runner.ends_with_demo:
        note = "demo running: press any key to stay after it"
    return _row("Sensor", Text(), state, note)


def wheel(machine: Machine, reading: Reading) -> Text:
    flaws = machine.flaws
    teeth = f"{machine.teeth}-{flaws.missing}" if flaws.missing else f"{machine.teeth} teeth"
    parts = [teeth]
    if flaws.pitch_error:
        parts.append(f"{100 * flaws.pitch_error:g} % pitch error")
    if flaws.spikes_hz:
        parts.append(f"{flaws.spikes_hz:g} spikes/s")
    if machine.hz > TOP_FLAWED_HZ:
        return _row("Wheel", Text(), "perfect", f"it has no flaws above {TOP_FLAWED_HZ} Hz")
    return _row("Wheel", Text(), ", ".join(parts), "learned by the unit" * reading.learned)


def key_help(*rows: dict[str, str]) -> Text:
    def item(key: str, what: str) -> Text:
        return Text.assemble((key, "bold #e3b341"), (f" {what}", DIM))

    return Text("\n").join(Text("   ").join(item(*pair) for pair in row.items()) for row in rows)


def _row(label: str, bar: Text, value: str | tuple[str, str], note: str) -> Text:
    shown = (value, "bold") if isinstance(value, str) else value
    return Text.assemble((f"{label:9}", DIM), bar, shown, (f"   {note}", DIM))


def _bar(share: float, colour: str) -> Text:
    lit = round(_BAR_CELLS * min(max(share, 0), 1))
    return Text.assemble(("━" * lit, colour), ("━" * (_BAR_CELLS - lit), _TRACK), "  ")
