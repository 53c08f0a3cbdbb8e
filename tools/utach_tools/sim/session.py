"""Sets a simulation up from the command's options, runs it, and ends it cleanly."""

import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from utach import schema
from utach.status import FAULT_CANNOT_STORE
from utach_tools.config.render import changes
from utach_tools.config.scale import Scale
from utach_tools.errors import UtachError
from utach_tools.sim.gateway import Gateway
from utach_tools.sim.lines import run_as_lines
from utach_tools.sim.machine import TOP_FLAWED_HZ, TOP_HZ, Machine
from utach_tools.sim.port import Port, SharedPort
from utach_tools.sim.runner import Runner
from utach_tools.sim.sensor import Flaws
from utach_tools.sim.tcp_port import TcpPort
from utach_tools.sim.trip import trip_lines
from utach_tools.stop_signals import on_stop_signals
from utach_tools.virtual.board import SimulatedBoard
from utach_tools.virtual.flash import folder_slots
from utach_tools.virtual.wiring.sine import SineSignal


@dataclass
class Signal:
    hz: float | None = None
    rpm: float | None = None
    amps: float | None = None
    reverse: bool = False
    sine_vpp: float = 2.0
    noise_v: float = 0.0
    demo: bool = False
    teeth: int | None = None
    flaws: Flaws = field(default_factory=Flaws)


@dataclass
class Ports:
    link: Path | None = None
    tcp: int | None = None
    modbus_tcp: int | None = None


def simulate(
    config: Sequence[int] | None,
    wanted: Signal,
    ports: Ports,
    state: Path | None,
    seconds: float | None,
) -> None:
    in_terminal = sys.stdin.isatty() and sys.stdout.isatty()
    slots = partial(folder_slots, _usable(state)) if state else None
    board = SimulatedBoard(config or schema.DEFAULTS, slots=slots)
    notice = _note_overrides(config, board.unit.settings.values) if config else ""
    machine = make_machine(board, wanted)
    with closing(_open_ports(board, ports)) as port:
        runner = Runner(board, machine, port)
        runner.demo_began_s = 0 if wanted.demo else None
        if seconds is not None:
            runner.end_s = seconds
        runner.ends_with_demo = wanted.demo and seconds is None
        with on_stop_signals(runner.stop):  # between two passes, never inside one
            try:
                if in_terminal:
                    _run_as_panel(runner, notice)
                else:
                    run_as_lines(runner)
            finally:
                runner.settle()
    if wanted.demo:
        for line in trip_lines(board):
            print(line)
    if state and board.unit.status.faults & FAULT_CANNOT_STORE:
        raise UtachError(f"the settings could not be kept in {state}: give --state another folder")


def _note_overrides(config: Sequence[int], in_force: Sequence[int]) -> str:
    """Name each stored setting that differs from --config. Return a notice for the screen."""
    overrides = changes(config, in_force)
    if not overrides:
        return ""
    notice = "stored settings override --config"
    for key, given, stored in overrides:
        print(f"utach: {notice}: {key} is {stored}, not {given}", file=sys.stderr)
    print("utach: to use --config as it is, give --state a new folder, or none", file=sys.stderr)
    return notice


def _run_as_panel(runner: Runner, notice: str) -> None:
    from utach_tools.sim.panel import FrontPanel

    panel = FrontPanel(runner, notice)
    panel.run()
    if panel.return_code:
        sys.exit(panel.return_code)


def make_machine(board: SimulatedBoard, wanted: Signal) -> Machine:
    sine = SineSignal(amplitude_v=wanted.sine_vpp / 2, noise_v=wanted.noise_v)
    machine = Machine(board, sine, wanted.teeth, wanted.flaws)
    machine.share = 1
    if wanted.hz is not None:
        machine.hz = wanted.hz
    if wanted.rpm is not None:
        machine.hz = _hz_of(wanted.rpm, Scale.of(board.unit.settings.values), wanted.teeth)
    if wanted.amps is not None:
        machine.amps = abs(wanted.amps)
    machine.reverse = wanted.reverse != ((wanted.amps or 0) < 0)
    if wanted.flaws.missing >= machine.teeth:
        raise UtachError(
            f"the wheel has {machine.teeth} teeth: give fewer --missing, or more --teeth"
        )
    if wanted.flaws != Flaws() and machine.hz > TOP_FLAWED_HZ:
        raise UtachError(
            f"a wheel's flaws are simulated up to {TOP_FLAWED_HZ} Hz: give a lower speed"
        )
    return machine


def _hz_of(rpm: float, scale: Scale, teeth: int | None) -> float:
    if not (scale.rpm_per_hz or teeth):
        print("utach: input.pulses_per_rev is 0, so --rpm gives one pulse a turn", file=sys.stderr)
    hz = rpm / float(scale.rpm_per_hz or 60 / (teeth or 1))
    if hz > TOP_HZ:
        raise UtachError(f"{rpm:g} rpm is {hz:g} Hz, over the input's 5 MHz: give a lower --rpm")
    return hz


def _usable(state: Path) -> Path:
    try:
        state.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=state).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise UtachError(
            f"cannot keep settings in {state}: {cause}; give --state a folder that can be written"
        ) from None
    return state


def _open_ports(board: SimulatedBoard, wanted: Ports) -> Port:
    ports: list[Port] = []
    with ExitStack() as on_failure:
        if wanted.link or wanted.tcp is not None or wanted.modbus_tcp is None:
            ports.append(_open_rtu_port(board.hardware.line.format.baud, wanted))
            on_failure.callback(ports[0].close)
        if wanted.modbus_tcp is not None:
            ports.append(Gateway(wanted.modbus_tcp, board))
        on_failure.pop_all()
    return SharedPort(ports, lambda: board.now_ns) if ports[1:] else ports[0]


def _open_rtu_port(baud: int, wanted: Ports) -> Port:
    if sys.platform == "win32" and wanted.link:
        raise UtachError("Windows has no pseudo-terminals: leave --link out, and TCP is served")
    if sys.platform == "win32" or wanted.tcp is not None:
        return TcpPort(wanted.tcp or 0)
    from utach_tools.sim.pty_port import PtyPort

    return PtyPort(baud, wanted.link)
