"""Shows how flashing goes: a bar in a terminal, and only the lines elsewhere."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from rich.progress import BarColumn, DownloadColumn, Progress
from rich.prompt import Prompt
from rich.text import Text


class TerminalReport:
    def __init__(self, bar: Progress) -> None:
        self._bar = bar
        self._task = bar.add_task("Copying", visible=False)

    def say(self, line: str) -> None:
        self._bar.console.out(line, highlight=False)

    def progress(self, done_bytes: int, total_bytes: int) -> None:
        self._bar.update(self._task, completed=done_bytes, total=total_bytes, visible=True)

    def ask(self, question: str, choices: list[str]) -> str | None:
        if not (sys.stdin.isatty() and self._bar.console.is_terminal):
            return None
        self._bar.stop()  # it would draw over the answer
        try:
            return Prompt.ask(Text(question), choices=choices, case_sensitive=False)
        except EOFError:
            return None
        finally:
            self._bar.start()


@contextmanager
def terminal_report() -> Iterator[TerminalReport]:
    bar = Progress("{task.description}", BarColumn(), DownloadColumn(), transient=True)
    with bar if bar.console.is_terminal else nullcontext():
        yield TerminalReport(bar)
