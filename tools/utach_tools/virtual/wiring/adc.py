"""The RP2040's 12-bit converter, with the four wide codes of its erratum RP2040-E11."""

import numpy as np
from numpy.typing import NDArray

REFERENCE_V = 3.3
CODES = 4096
WIDE_CODES = (512, 1536, 2560, 3584)
EXTRA_WIDTH_LSB = 8.5


def _upper_edges_v() -> NDArray[np.float64]:
    # The other codes give up the room, so the error is a sawtooth about the ideal line.
    widths = np.full(CODES, 1 - EXTRA_WIDTH_LSB * len(WIDE_CODES) / CODES)
    widths[list(WIDE_CODES)] += EXTRA_WIDTH_LSB
    edges_v: NDArray[np.float64] = (np.cumsum(widths)[:-1] - 0.5) * (REFERENCE_V / CODES)
    return edges_v


_UPPER_EDGES_V = _upper_edges_v()


def convert(volts: NDArray[np.float64]) -> NDArray[np.uint16]:
    """Return the code of each voltage, clipped to 0-4095."""
    return _UPPER_EDGES_V.searchsorted(volts, "right").astype(np.uint16)
