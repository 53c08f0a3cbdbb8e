"""Runs mypy on the PC's code, and on the firmware once for each port, against that port's stubs.

The stubs are installed on first use, each set in a folder of its own in the virtual environment.
"""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PORTS = sorted(path.parent.name for path in ROOT.glob("firmware/utach/ports/*/hardware.py"))


def stubs_of(port):
    groups = tomllib.loads((ROOT / "pyproject.toml").read_text())["dependency-groups"]
    requirements = groups[f"stubs-{port}"]
    folder = Path(sys.prefix, "stubs", port)
    record = folder / "requirements.txt"
    if not record.is_file() or record.read_text().splitlines() != requirements:
        shutil.rmtree(folder, ignore_errors=True)
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--target", folder]
        if subprocess.run([*pip, *requirements]).returncode:
            sys.exit(f"pip could not install the stubs of port {port}")
        record.write_text("\n".join(requirements))
    return folder


def mypy(name, *arguments, **environment):
    print(f"mypy, {name}: ", end="", flush=True)
    command = [sys.executable, "-m", "mypy", "--cache-dir", f".mypy_cache/{name}", *arguments]
    return subprocess.run(command, cwd=ROOT, env=os.environ | environment).returncode


def check_port(port):
    stubs = str(stubs_of(port))
    others = [f"--exclude=/ports/{other}/" for other in PORTS if other != port]
    options = ["--custom-typeshed-dir", stubs, "--no-site-packages", *others]
    return mypy(port, *options, "firmware", MYPYPATH=stubs)


if __name__ == "__main__":
    sys.exit(max(mypy("pc", "tools", "boards"), *map(check_port, PORTS)))
