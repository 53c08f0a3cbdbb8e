"""Ctrl-C and its kin as a request to end, so that tidying up is never cut short."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


@contextmanager
def on_stop_signals(request_end: Callable[[], None]) -> Iterator[None]:
    before = {number: signal.getsignal(number) for number in _SIGNALS}
    for number, handler in before.items():
        if number == signal.SIGINT or handler != signal.SIG_IGN:  # nohup ignores SIGHUP
            signal.signal(number, lambda *_: request_end())
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
