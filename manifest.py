"""Freezes the utach package into a MicroPython build: make FROZEN_MANIFEST=path/to/manifest.py

main.py and utach_board.py stay files on the board, so that the wiring needs no new build.
"""

# ruff: noqa: F821 (MicroPython's build supplies these functions)
include("$(PORT_DIR)/boards/manifest.py")
package("utach", base_path="firmware", opt=3)
