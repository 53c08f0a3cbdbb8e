"""Either board that runs real MicroPython. Both have a console, files and a heap to look at."""

from host_tests.chips.rp2040.pico import EmulatedPico
from host_tests.chips.stm32.emulated.pyboard import EmulatedPyboard

EmulatedBoard = EmulatedPico | EmulatedPyboard
