"""Small logic recordings for tests. In a sample, bit 0 is channel A and bit 1 is B."""

from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
from vcd import VCDWriter


def quadrature(cycles, period):
    """A leads B by a quarter of the period."""
    return np.tile(np.repeat([0, 1, 3, 2], period // 4), cycles)


def write_sigrok(path, samples=(), members=None, version=2, method=ZIP_DEFLATED, **changes):
    """`changes` are to the metadata, where None leaves a key out."""
    usual = {"capturefile": "logic-1", "samplerate": "1 kHz", "unitsize": 1}
    device = usual | {"probe1": "A", "probe2": "B"} | changes
    lines = (f"{key}={value}\n" for key, value in device.items() if value is not None)
    with ZipFile(path, "w", method) as archive:
        archive.writestr("version", str(version))
        archive.writestr("metadata", "[global]\n[device 1]\n" + "".join(lines))
        for name, data in (members or {"logic-1-1": bytes(map(int, samples))}).items():
            archive.writestr(name, data)
    return path


def write_vcd(path, samples):
    with path.open("w") as file:
        writer = VCDWriter(file, timescale="1 ms")
        wires = [writer.register_var("top", name, "wire", 1) for name in "AB"]
        for time_ms, sample in enumerate(samples):
            for bit, wire in enumerate(wires):
                writer.change(wire, time_ms, int(sample) >> bit & 1)
        writer.close(len(samples))
    return path
