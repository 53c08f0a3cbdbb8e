"""Measures the real-time limits at the pins of the emulated RP2040, in emulated time."""
