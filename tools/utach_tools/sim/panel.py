"""The simulator in a terminal: the unit's front panel, and the machine's controls."""

import asyncio
from dataclasses import replace
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Static

from utach import __version__, schema
from utach.panel.keys import DOWN, SET, UP
from utach_tools.sim import faces
from utach_tools.sim.runner import TICK_S, Runner

_REDRAW_S = 0.05
_MOST_MISSING, _PITCH_ERROR, _SPIKES_HZ = 2, 0.01, 5  # what the keys give, unless an option says
_RELAYS = range(schema.RELAY_COUNT)
_HELP = faces.key_help(
    {"← →": "speed 1 %", "PgDn PgUp": "10 %", "0": "stop", "r": "reverse", "x": "cut the wire"},
    {"m": "missing teeth", "p": "pitch error", "k": "one spike", "n": "noisy cable"},
    {"Enter": "SET", "↑": "UP", "↓": "DOWN", "d": "demo", "q": "quit"},
)


class Key(Static):
    def __init__(self, label: str, key: int) -> None:
        super().__init__(label)
        self.key = key

    async def on_click(self) -> None:
        await self.run_action(f"app.strike({self.key})")


class FrontPanel(App[None]):
    CSS_PATH = "panel.tcss"
    TITLE = "utach sim"
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(keys, action, priority=True)
        for keys, action in {
            "enter,s": f"strike({SET})",
            "up": f"strike({UP})",
            "down": f"strike({DOWN})",
            "right,plus": "speed(1)",
            "left,minus": "speed(-1)",
            "pageup": "speed(10)",
            "pagedown": "speed(-10)",
            "0": "stop",
            "r": "reverse",
            "x": "cut",
            "m": "missing",
            "p": "pitch_error",
            "k": "spike",
            "n": "noise",
            "d": "demo",
            "q,ctrl+c": "quit",
        }.items()
    ]

    def __init__(self, runner: Runner, notice: str = "") -> None:
        super().__init__()
        self._notice = notice
        self._given = runner.machine.flaws  # the keys bring these back
        self._runner = runner
        self._machine = runner.machine
        self._shown: dict[str, Text] = {}

    def compose(self) -> ComposeResult:
        with Vertical(id="unit"):
            yield Static(id="name")
            with Horizontal():
                yield Static(id="display")
                yield from (Key("SET\n↵", SET), Key("UP\n↑", UP), Key("DOWN\n↓", DOWN))
            with Horizontal(id="lamps"):
                yield from (Static(f"J{n + 1}", id=f"lamp{n}", classes="lamp") for n in _RELAYS)
            with Horizontal(id="rules"):
                yield from (Static(id=f"rule{n}", classes="rule") for n in _RELAYS)
            yield Static(id="analog")
            yield Static(id="port")
            yield Static(id="events")
        with Vertical(id="machine"):
            yield Static(id="motion")
            yield Static(id="wheel")
            yield Static(id="sensor")
        yield Static(_HELP, id="help")

    def on_mount(self) -> None:
        self.redraw()
        self.set_interval(_REDRAW_S, self.redraw)
        self.run_worker(self._keep_time())

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key | events.MouseDown):
            self._runner.ends_with_demo = False
        await super().on_event(event)

    async def _keep_time(self) -> None:
        while not self._runner.finished:
            self._runner.tick()
            await asyncio.sleep(TICK_S)
        self.exit()

    def redraw(self) -> None:
        runner = self._runner
        wiring, values = runner.board.wiring, runner.board.unit.settings.values
        profile = faces.choice(values, schema.PROFILE)
        texts = {
            "name": Text.assemble(
                ("utach", "bold #e6edf3"),
                f" {__version__}   {profile}   ",
                (self._notice, "#e3b341"),
            ),
            "display": faces.display(wiring.lcd.lines),
            "analog": faces.analog(values, wiring.dac.code or 0),
            "port": faces.port(runner),
            "events": faces.events(runner.board),
            "motion": faces.motion(self._machine),
            "wheel": faces.wheel(self._machine, runner.board.unit.reading),
            "sensor": faces.sensor(runner),
        } | {f"rule{n}": faces.relay_rule(values, n) for n in _RELAYS}
        for widget in self.query(Static):
            if widget.id in texts and texts[widget.id] != self._shown.get(widget.id):
                # Only a long port name can change a height, and a new layout is slow.
                widget.update(texts[widget.id], layout=widget.id == "port")
        self._shown = texts
        for n, lamp in enumerate(self.query(".lamp")):
            lamp.set_class(bool(wiring.relays >> n & 1), "lit")
        for key in self.query(Key):
            key.set_class(key.key == wiring.keys, "down")

    def action_strike(self, key: int) -> None:
        self._runner.finger.strike(key, self._runner.board.now_ns)

    def action_speed(self, percent: int) -> None:
        self._runner.demo_began_s = None
        self._machine.share = round(self._machine.share + percent / 100, 9)

    def action_stop(self) -> None:
        self._runner.demo_began_s = None
        self._machine.share = 0

    def action_reverse(self) -> None:
        self._runner.demo_began_s = None
        self._machine.reverse = not self._machine.reverse

    def action_cut(self) -> None:
        self._machine.cut = not self._machine.cut

    def action_missing(self) -> None:
        machine = self._machine
        most = min(max(self._given.missing, _MOST_MISSING), machine.teeth - 1)
        machine.flaws = replace(machine.flaws, missing=(machine.flaws.missing + 1) % (most + 1))

    def action_pitch_error(self) -> None:
        flaws = self._machine.flaws
        error = 0 if flaws.pitch_error else self._given.pitch_error or _PITCH_ERROR
        self._machine.flaws = replace(flaws, pitch_error=error)

    def action_spike(self) -> None:
        self._machine.spike()

    def action_noise(self) -> None:
        flaws = self._machine.flaws
        spikes_hz = 0 if flaws.spikes_hz else self._given.spikes_hz or _SPIKES_HZ
        self._machine.flaws = replace(flaws, spikes_hz=spikes_hz)

    def action_demo(self) -> None:
        runner = self._runner
        runner.demo_began_s = runner.time_s if runner.demo_began_s is None else None
