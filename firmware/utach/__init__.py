"""The speed monitor's firmware. Its modules are private: board files and registers are public."""

import sys

__version__ = "0.2.0"

# Their compilers send viper's indexed loads and stores to wrong addresses. Check it here, before
# any other module is loaded.
if sys.implementation.version[:2] in ((1, 26), (1, 27)) and __file__.endswith(".py"):
    raise RuntimeError(
        "MicroPython 1.26 and 1.27 compile utach's source wrongly: "
        "use 1.25 or 1.28, or install with utach flash"
    )
