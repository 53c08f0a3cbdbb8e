"""The only code that knows a chip. In each port, hardware.Hardware takes a board file."""
