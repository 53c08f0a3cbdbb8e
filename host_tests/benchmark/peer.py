"""micropython-modbus, alone on the same emulated Pico, serving the same read."""

import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from host_tests.benchmark import traffic
from host_tests.benchmark.figures import Figure, spread
from host_tests.chips.rp2040.pico import EmulatedPico
from host_tests.rigs.bench import MS, bench
from utach_tools.errors import UtachError

NAME = "micropython-modbus"
_VERSION = "2.3.7"
_ARCHIVE = Path(sys.prefix, "peer", f"{NAME}-{_VERSION}.tar.gz")
_PATIENCE_NS = 25 * MS
_MAIN = """
from machine import Pin
from umodbus.serial import ModbusRTU

server = ModbusRTU(1, {baud}, pins=(Pin(0), Pin(1)), ctrl_pin=6, uart_id=0)
server.add_hreg(0x10, [0x054C, 0x4B40])
Pin(8, Pin.OUT, value=1)  # ready
while True:
    server.process()
"""


def fetch():
    """It is GPL, so it stays in the virtual environment."""
    if _ARCHIVE.is_file():
        return
    command = [sys.executable, "-m", "unearth", f"{NAME}=={_VERSION}", "--download"]
    subprocess.run([*command, _ARCHIVE.parent], capture_output=True)
    if not _ARCHIVE.is_file():
        raise UtachError(f"cannot fetch {NAME} {_VERSION} from PyPI: put it at {_ARCHIVE}")


def replies(target, baud, events):
    rig = bench(lambda _, wiring: _board(baud, wiring), {"serial.baud": baud})
    rig.run_to(lambda: rig.relays, 5, step_s=0.05)
    target.time_truly(rig)
    ends_ns, end_ns = traffic.poll_rs485(rig, rig.now_ns + 10 * MS, events, _PATIENCE_NS, False)
    rig.board.run_until(end_ns)
    delays_us, releases_us = traffic.reply_times_us(rig, ends_ns, _PATIENCE_NS)
    case = f"{NAME} {_VERSION}, {baud} baud"
    lost = f", {events - len(delays_us)} unanswered" * (len(delays_us) < events)
    return [
        Figure("Request to reply", case, spread(delays_us) + lost),
        Figure("Stop bit to driver released", case, f"{max(releases_us):.1f} µs"),
    ]


def _board(baud, wiring):
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(_ARCHIVE) as archive:
        Path(scratch, "umodbus").mkdir()
        for member in archive:
            path = Path(member.name)
            if path.parent.name == "umodbus" and member.isfile():
                Path(scratch, "umodbus", path.name).write_bytes(archive.extractfile(member).read())
        Path(scratch, "main.py").write_text(_MAIN.format(baud=baud))
        return EmulatedPico(Path(scratch), wiring)
