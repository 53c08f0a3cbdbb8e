"""Give CPython the names that MicroPython's compiler knows, so that firmware modules import."""

import builtins
import sys
import types


def _unchanged(value: object) -> object:
    return value


def install() -> None:
    """A pointer is the buffer itself, so an overflow that viper would hide raises here."""
    module = types.ModuleType("micropython")
    vars(module).update(const=_unchanged, native=_unchanged, viper=_unchanged)
    sys.modules.setdefault("micropython", module)
    vars(builtins).update(ptr8=_unchanged, ptr16=_unchanged, ptr32=_unchanged, uint=int)
