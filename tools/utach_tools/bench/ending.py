"""When a long job ends. Signals only ask for it, so that tidying up is never cut short."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager

_NAP_S = 0.05
_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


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

    def request(self, *_: object) -> None:
        self._seconds = 0

    def sleep_until(self, elapsed_s: float) -> None:
        while (left_s := min(elapsed_s, self._seconds) - self.elapsed_s) > 0:
            time.sleep(min(left_s, _NAP_S))


@contextmanager
def ending_on_signals(seconds: float | None = None) -> Iterator[Ending]:
    """A signal that is ignored, as under nohup, stays so."""
    ending = Ending(seconds)
    heeded = [number for number in _SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, ending.request) for number in heeded}
    try:
        yield ending
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
