"""Chooses between the screen and plain lines."""

import sys

from utach_tools.client.ending import Ending, ending_on_signals
from utach_tools.client.faults import advice_on
from utach_tools.client.live import timestamp
from utach_tools.client.master import Master, Target
from utach_tools.client.output import say
from utach_tools.client.polling import poll
from utach_tools.client.watch.follower import EVERY_S, Follower
from utach_tools.client.watch.trend import Trend, views_of
from utach_tools.errors import UtachError


def watch(target: Target, seconds: float | None) -> None:
    trend = Trend()
    with Master(target) as master:
        follower = Follower(master)
        with ending_on_signals(seconds) as ending:
            if sys.stdin.isatty() and sys.stdout.isatty():
                from utach_tools.client.watch.screen import WatchScreen

                screen = WatchScreen(follower, trend, ending)
                screen.run()
                view = screen.view
            else:
                _print_lines(follower, trend, ending)
                view = views_of(follower.values)[0]
    statistics = trend.statistics[view]
    figures = ", ".join(f"{name} {text}" for name, text in statistics.texts(view).items())
    print(f"{statistics.count} readings in {view.unit}: {figures}")


def _print_lines(follower: Follower, trend: Trend, ending: Ending) -> None:
    """A line each second, and at once for a change of relays, faults or contact.

    All else goes to standard error, once, so that each line keeps its columns.
    """
    printed = None
    told: list[str] = []
    for live in poll(follower.read, EVERY_S, ending):
        if isinstance(live, UtachError):
            news = text = str(live)
        else:
            trend.add(ending.elapsed_s, live)
            view = views_of(follower.values)[0]
            state = "  ".join((live.direction, f"relays {live.relays}", *live.faults))
            text = f"{view.text(view.value(live))} {view.unit}  {state}"
            notes = _notes(follower)
            for note in notes:
                if note not in told:
                    say(note)
            told = notes
            news = f"{int(ending.elapsed_s)} {state}"
        if news != printed:
            print(f"{timestamp()}  {text}", flush=True)
            printed = news


def _notes(follower: Follower) -> list[str]:
    live = follower.live
    notes = [
        f"last reset: {follower.last_reset}",
        "" if live.speed_known else "speed not yet known",
        follower.health,
        *(f"{fault}: {advice_on(fault)}" for fault in live.faults),
        *follower.events,
    ]
    return list(filter(None, notes))
