"""What real MicroPython needs round the register model: a processor, clocks, flash and USB."""
