"""The simulator without a terminal: what changes, as lines."""

import time

from utach import schema
from utach_tools.sim.runner import TICK_S, Runner

_FIRST_DISPLAY_S = 0.2  # the start screen is up by then
_DISPLAY_EVERY_S = 0.5
_WRITTEN_S = 0.015  # a display that has not changed for this long is not half written


def run_as_lines(runner: Runner) -> None:
    print(runner.port.name, flush=True)
    relays = 0
    seen = shown = ("", "")
    due_s, changed_s = _FIRST_DISPLAY_S, 0.0
    while not runner.finished:
        for time_ns, energised in runner.tick():
            _say(time_ns / 1e9, "relays ", _describe(relays, energised))
            relays = energised
        now_s, lines = runner.time_s, runner.board.wiring.lcd.lines
        if lines != seen:
            seen, changed_s = lines, now_s
        written = now_s - changed_s >= _WRITTEN_S or now_s - due_s >= _DISPLAY_EVERY_S
        if now_s >= due_s and written:
            due_s = now_s + _DISPLAY_EVERY_S
            if lines != shown:
                shown = lines
                _say(now_s, "display", f"|{lines[0]}|{lines[1]}|".replace("█", "#"))
        time.sleep(TICK_S)


def _describe(before: int, after: int) -> str:
    numbers = range(schema.RELAY_COUNT)
    changes = (
        f"J{n + 1} {'on' if after >> n & 1 else 'off'}"
        for n in numbers
        if (before ^ after) >> n & 1
    )
    digits = f"{after:07b}"[::-1]
    return f"{digits}  {', '.join(changes)}"


def _say(time_s: float, part: str, text: str) -> None:
    print(f"{time_s:8.3f} s  {part}  {text}", flush=True)
