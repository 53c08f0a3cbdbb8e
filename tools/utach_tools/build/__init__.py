"""Board files, compiling, MicroPython images and UF2 files."""
