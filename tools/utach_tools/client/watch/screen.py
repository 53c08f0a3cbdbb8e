"""The terminal screen."""

import asyncio
from typing import ClassVar

from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Digits, Static

from utach import schema
from utach_tools.client.ending import Ending
from utach_tools.client.faults import advice_on
from utach_tools.client.polling import poll
from utach_tools.client.registers import profile_name
from utach_tools.client.report import DIRECTION_WORDS
from utach_tools.client.watch.follower import EVERY_S, Follower
from utach_tools.client.watch.plot import plot
from utach_tools.client.watch.trend import AMPERES, LONGEST_SPAN_S, RATE, Trend, View, views_of
from utach_tools.config.scale import Scale
from utach_tools.errors import UtachError
from utach_tools.sim.faces import DIM, key_help, relay_rule

_SPANS_S = (10, 30, 120, LONGEST_SPAN_S)
_RELAYS = range(schema.RELAY_COUNT)
_HELP = key_help({"v": "view", "t": "time span", "r": "reset statistics", "q": "quit"})


class WatchScreen(App[None]):
    CSS_PATH = "screen.tcss"
    TITLE = "utach watch"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("v", "next_view"),
        Binding("t", "next_span"),
        Binding("r", "reset"),
        Binding("q,escape,ctrl+c", "quit", priority=True),
    ]

    def __init__(self, follower: Follower, trend: Trend, ending: Ending) -> None:
        super().__init__()
        self._follower = follower
        self._trend = trend
        self._ending = ending
        self._view_turns = 0
        self._span = 1
        self._lost: UtachError | None = None

    @property
    def view(self) -> View:
        views = views_of(self._follower.values)
        return views[self._view_turns % len(views)]

    def compose(self) -> ComposeResult:
        yield Static(id="place")
        with Horizontal(id="top"):
            with Vertical(id="reading"):
                with Horizontal(id="large"):
                    yield Digits(id="value")
                    yield Static(id="unit")
                yield Static(id="others")
                yield Static(id="motion")
            yield Static(id="statistics")
        yield Static(id="plot")
        with Horizontal(id="relays"):
            for relay in _RELAYS:
                with Vertical(classes="relay"):
                    yield Static(id=f"lamp{relay}", classes="lamp")
                    yield Static(id=f"rule{relay}", classes="rule")
        yield Static(id="events")
        yield Static(id="health")
        yield Static(id="state")
        yield Static(_HELP, id="help")

    def on_mount(self) -> None:
        self.run_worker(self._follow())

    def on_unmount(self) -> None:
        self._ending.request()

    def action_next_view(self) -> None:
        self._view_turns += 1
        self._draw()

    def action_next_span(self) -> None:
        self._span = (self._span + 1) % len(_SPANS_S)
        self._draw()

    def action_reset(self) -> None:
        self._trend.reset()
        self._draw()

    async def _follow(self) -> None:
        """The bus is waited for on a thread, so that keys work while the unit is silent."""
        results = poll(self._follower.read, EVERY_S, self._ending)
        while result := await asyncio.to_thread(next, results, None):
            self._lost = result if isinstance(result, UtachError) else None
            self._trend.add(self._ending.elapsed_s, None if self._lost else self._follower.live)
            self._draw()
        self.exit()

    def _draw(self) -> None:
        follower, view, span_s = self._follower, self.view, _SPANS_S[self._span]
        live = follower.live
        is_known = live.speed_known and not self._lost
        self.screen.set_class(bool(self._lost or live.faults), "alarm")
        self.query_one(Digits).update(view.text(view.value(live)) if is_known else "----")
        self._put("place", f"{profile_name(follower.values)}, {follower.place}")
        self._put("unit", view.unit)
        self._put("others", self._other_views() if is_known else "")
        self._put("motion", self._motion() if is_known else "")
        self._put("statistics", self._statistics())
        size = self.query_one("#plot").size
        points = self._trend.points(view, self._ending.elapsed_s, span_s)
        self._put("plot", plot(points, view, span_s, size.width, size.height))
        self._put("events", "\n".join(follower.events)).display = bool(follower.events)
        self._put("health", "" if self._lost else self._health()).set_class(
            bool(live.noisy), "noisy"
        )
        self._put("state", str(self._lost or "") or self._state())
        for relay in _RELAYS:
            self._draw_relay(relay)

    def _draw_relay(self, relay: int) -> None:
        """Lamps are in words too, for a terminal or an eye without colour."""
        live, values = self._follower.live, self._follower.values
        is_lit = live.relays[relay] == "1" and not self._lost
        word = "?" if self._lost else "ON" if is_lit else "off"
        self._put(f"lamp{relay}", f"J{relay + 1} {word}").set_class(is_lit, "lit")
        is_latched = live.latched[relay] == "1" and not self._lost
        self._put(f"rule{relay}", "latched" if is_latched else relay_rule(values, relay))

    def _other_views(self) -> str:
        live, views = self._follower.live, views_of(self._follower.values)
        texts = [
            f"{each.text(each.value(live))} {each.unit}" for each in views if each != self.view
        ]
        return "  ".join(texts)

    def _motion(self) -> str:
        live, values = self._follower.live, self._follower.values
        views = views_of(values)
        if AMPERES in views:
            return ""
        texts = ["standstill" if live.standstill else DIRECTION_WORDS[live.direction]]
        if live.acceleration_percent_s is not None:
            texts.append(f"{live.acceleration_percent_s:+z.1f} %/s")
        if RATE in views:
            texts.append(f"total {live.total:.7g} {Scale.of(values).unit}")
        return "  ".join(texts)

    def _health(self) -> str:
        live, words = self._follower.live, self._follower.health
        if not words:
            return ""
        error = f", pitch error {live.pitch_error_percent:.2f} %" if live.wheel_learned else ""
        return f"{words.capitalize()}{error}; {live.stray} stray, {live.missed} missed"

    def _statistics(self) -> Text:
        statistics = self._trend.statistics[self.view]
        rows = statistics.texts(self.view) | {"readings": str(statistics.count)}
        return Text("\n").join(
            Text.assemble((f"{name:9}", DIM), f"{text:>11}") for name, text in rows.items()
        )

    def _state(self) -> str:
        live = self._follower.live
        if live.faults:
            advice = advice_on(live.faults[0])
            return f"Fault: {', '.join(live.faults)}. {advice[0].upper()}{advice[1:]}."
        return f"No faults. Running for {live.time_s} s; last reset: {self._follower.last_reset}."

    def _put(self, name: str, content: str | Text) -> Static:
        widget = self.query_one(f"#{name}", Static)
        text = Text(content) if isinstance(content, str) else content  # a str would be markup
        if widget.content != text:
            widget.update(text, layout=name in ("unit", "events"))
        return widget
