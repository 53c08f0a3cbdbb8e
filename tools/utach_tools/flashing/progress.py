"""Shows how flashing goes: a bar in a terminal, and only the lines elsewhere."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from rich.progress import BarColumn, DownloadColumn, Progress


class TerminalReport:
    def __init__(self, bar: Progress) -> None:
        self._bar = bar
        self._task = bar.add_task("Copying", visible=False)

    def say(self, line: str) -> None:
        self._bar.console.out(line, highlight=False)

    def progress(self, done_bytes: int, total_bytes: int) -> None:
        self._bar.update(self._task, completed=done_bytes, total=total_bytes, visible=True)


@contextmanager
def terminal_report() -> Iterator[TerminalReport]:
    bar = Progress("{task.description}", BarColumn(), DownloadColumn(), transient=True)
    with bar if bar.console.is_terminal else nullcontext():
        yield TerminalReport(bar)
