"""Measures the limits on time and memory at the pins of both emulated boards, in emulated time."""
