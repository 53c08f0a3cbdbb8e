"""Types Ctrl-A at the REPL, in place of the one that the unit read before it stopped."""

import io
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def enter_raw_repl() -> None:
    """MicroPython cannot put a key back, so a second terminal types this one, and then leaves."""

    def type_key(_terminal: "Any", keys: bytearray) -> int:
        os.dupterm(earlier)
        keys[0] = 1
        return 1

    methods = {"readinto": type_key, "write": lambda _, text: len(text), "ioctl": lambda *_: 0}
    terminal: Any = type("Terminal", (io.IOBase,), methods)()
    earlier: Any = os.dupterm(terminal)
