import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


def test_the_wheel_holds_firmware_tools_and_boards_and_no_emulator(tmp_path):
    pytest.importorskip("hatchling", reason="the wheel is built without the network, by hatchling")
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        files = {name: wheel.read(name) for name in wheel.namelist() if ".dist-info/" not in name}
    assert {name.split("/")[0] for name in files} == {"utach", "utach_tools"}
    assert {"utach/service.py", "utach_tools/_bundled/boards/pico-w.py"} <= files.keys()
    for name, content in files.items():
        for emulator in ("rp2040py", "unicorn", "host_tests"):
            assert f"import {emulator}".encode() not in content, name
            assert f"from {emulator}".encode() not in content, name
