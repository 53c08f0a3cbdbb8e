"""When a long job ends: after its time, or when asked to."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from utach_tools.stop_signals import on_stop_signals

_NAP_S = 0.05


class Ending:
    def __init__(self, seconds: float | None = None) -> None:
        self._began_s = time.monotonic()
        self._seconds = float("inf") if seconds is None else seconds

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._began_s

    @property
    def reached(self) -> bool:
        return self.elapsed_s >= self._seconds

    def request(self) -> None:
        self._seconds = 0

    def sleep_until(self, elapsed_s: float) -> None:
        while (left_s := min(elapsed_s, self._seconds) - self.elapsed_s) > 0:
            time.sleep(min(left_s, _NAP_S))


@contextmanager
def ending_on_signals(seconds: float | None = None) -> Iterator[Ending]:
    ending = Ending(seconds)
    with on_stop_signals(ending.request):
        yield ending
