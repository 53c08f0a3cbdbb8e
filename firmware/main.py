# ruff: noqa: E402 (the imports take a while, and Ctrl-C must be off by then)
import gc

import micropython

micropython.kbd_intr(-1)  # at once, as a request on USB may hold the byte of Ctrl-C
gc.threshold(24_000)  # garbage must not reach the top of the heap: see ports/rp2/lasting.py

import utach_board

from utach.boot import run

run(utach_board)
