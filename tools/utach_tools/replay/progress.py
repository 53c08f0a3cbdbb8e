"""A bar on standard error, if that is a terminal, while long work goes on."""

import sys
from collections.abc import Callable, Iterable

from rich.console import Console, RenderableType
from rich.progress import Progress


class Bar(Progress):
    """It asks how far the work is, from 0 to 1, so the work itself need not stop to say."""

    def __init__(self, label: str, done: Callable[[], float], wanted: bool = True) -> None:
        self._done = done
        super().__init__(
            console=Console(stderr=True),
            transient=True,
            refresh_per_second=4,
            redirect_stdout=sys.stdout.isatty(),
            disable=not (wanted and sys.stderr.isatty()),
        )
        self.add_task(label, total=1)

    def get_renderables(self) -> Iterable[RenderableType]:
        for task in self.task_ids:
            self.update(task, completed=self._done())
        return super().get_renderables()
