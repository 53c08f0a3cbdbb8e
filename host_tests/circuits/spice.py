"""Runs a netlist of boards/circuits in ngspice."""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

CIRCUITS = Path(__file__).parents[2] / "boards" / "circuits"


def simulate(name, analysis=None, **parameters):
    """Return each vector by its name, such as "v(pin)". The arguments replace the netlist's own."""
    netlist = (CIRCUITS / f"{name}.cir").read_text("utf-8")
    for key, value in parameters.items():
        netlist, count = re.subn(rf"(?m)^(\.param.* {key}=)\S+", rf"\g<1>{value}", netlist)
        assert count == 1, f"{name} has no parameter {key}"
    if analysis:
        netlist = re.sub(r"(?m)^\.tran .*", analysis, netlist)
    with tempfile.TemporaryDirectory() as scratch:
        raw = Path(scratch, "raw")
        command = ["ngspice", "--batch", "--no-spiceinit", "--rawfile", raw]
        done = subprocess.run(command, input=netlist, cwd=CIRCUITS, capture_output=True, text=True)
        assert done.returncode == 0 and "aborted" not in done.stderr, done.stdout + done.stderr
        return _vectors(raw.read_bytes())


def _vectors(raw):
    header, _, data = raw.partition(b"Binary:\n")
    names = re.findall(r"(?m)^\t\d+\t(\S+)", header.decode())
    kind = complex if b"Flags: complex" in header else float
    return dict(zip(names, np.frombuffer(data, kind).reshape(-1, len(names)).T, strict=True))
