"""A board's REPL and files, through mpremote."""

import ast
import base64
import io
import os
import re
import stat
import struct
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from utach_tools.build import bundled
from utach_tools.build.board_file import NO_RP2350, STANDARD_BOARDS
from utach_tools.errors import UtachError

_ANSWER_WITHIN_S = 10
_JOB_WITHIN_S = 300  # generous, as an emulated board is many times slower
_CHUNK_BYTES = 1536
LINK_ERRORS = (TransportError, OSError, struct.error)
_PORTS = {"RP2040": "rp2", "STM32F405": "stm32"}
_OLDEST_MICROPYTHON = (1, 25)
_MPY_FORMAT = (6, 3)


class BoardError(UtachError):
    """The board ran some code, and that raised an exception."""


@dataclass(frozen=True)
class Identity:
    port: str  # the firmware's, which suits the chip
    standard_board: str
    description: str


class Device:
    """Paths start at the folder that the board boots from."""

    def __init__(self, transport: Any) -> None:
        self._transport = transport

    def soft_reset(self) -> None:
        """Stop whatever runs, and begin again with an empty heap."""
        with redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
            self._transport.enter_raw_repl(timeout_overall=3 * _ANSWER_WITHIN_S)

    def run(self, code: str) -> str:
        output, complaint = self._transport.exec_raw(code, timeout=_JOB_WITHIN_S)
        if complaint:
            last_line = complaint.decode(errors="replace").strip().splitlines()[-1]
            if re.search(r"OSError: (28|.*ENOSPC)", last_line):
                raise UtachError("the board's file system is full: remove files of your own")
            raise BoardError(f"the board reports {last_line}")
        return str(output.decode(errors="replace"))

    def value_of(self, expression: str) -> Any:
        return ast.literal_eval(self.run(f"print(repr({expression}))").strip().splitlines()[-1])

    def send(self, module: str) -> None:
        """Define the names of one of the firmware's source files, without storing it."""
        source = ast.unparse(ast.parse((bundled.PACKAGE / module).read_bytes()))
        self.run(f"{source}\nimport gc\ngc.collect()")

    def unique_id(self) -> bytes:
        return bytes(self.value_of("__import__('machine').unique_id()"))

    def files(self, folder: str = "") -> dict[str, bool]:
        """Return whether each entry is a folder, by its path."""
        prefix = folder + "/" if folder else ""
        entries = self._transport.fs_listdir(folder)
        return {prefix + entry.name: stat.S_ISDIR(entry.st_mode) for entry in entries}

    def read(self, path: str) -> bytes:
        """Files travel as Base64, which is half as long as mpremote's own form."""
        lines = self.run(
            f"import binascii\nwith open({path!r}, 'rb') as f:\n"
            f" while b := f.read({_CHUNK_BYTES}): print(binascii.b2a_base64(b).decode())"
        )
        return b"".join(map(base64.b64decode, lines.split()))

    def write(self, path: str, content: bytes, written: Callable[[int], None]) -> None:
        self.run(f"from binascii import a2b_base64\nf = open({path!r}, 'wb')")
        try:
            for at in range(0, len(content), _CHUNK_BYTES):
                chunk = content[at : at + _CHUNK_BYTES]
                self.run(f"f.write(a2b_base64({base64.b64encode(chunk)!r}))")
                written(at + len(chunk))
        except UtachError:
            self.run("f.close()")  # FAT would never free the space of a file that stays open
            raise
        self.run("f.close()")

    def sha256(self, path: str) -> bytes:
        return bytes(self._transport.fs_hashfile(path, "sha256", _CHUNK_BYTES))

    def make_folder(self, path: str) -> None:
        self.run(f"import os\nos.mkdir({path!r})")

    def remove(self, path: str, is_folder: bool = False) -> None:
        self.run(f"import os\nos.{'rmdir' if is_folder else 'remove'}({path!r})")

    def rename(self, path: str, new_path: str) -> None:
        self.run(f"import os\nos.rename({path!r}, {new_path!r})")

    def sync(self) -> None:
        """A pyboard keeps its latest changes in RAM until this."""
        self.run("import os\nos.sync()")


@contextmanager
def stopped_board(port: str) -> Iterator[Device]:
    """Stop the unit, which releases its relays, and restart it whatever happens meanwhile."""
    transport = _open(port)
    device = Device(transport)
    with closing(transport.serial):
        try:
            device.soft_reset()
        except LINK_ERRORS as error:
            raise UtachError(
                f"MicroPython does not answer on {port}: give the board's own USB port, not the "
                "RS485 adapter, and close other programs that use it"
            ) from error
        try:
            yield device
        except BoardError as error:
            raise UtachError(f"{error}: run utach flash, with --board and --config") from error
        except LINK_ERRORS as error:
            raise UtachError(
                f"lost the board on {port} ({error}): check the cable, and repeat the command"
            ) from error
        finally:
            with suppress(*LINK_ERRORS), redirect_stdout(io.StringIO()):
                transport.enter_raw_repl(soft_reset=False)
                transport.exec_raw_no_follow(
                    "import machine, os, time\nos.sync()\ntime.sleep_ms(50)\nmachine.reset()"
                )


def identify(device: Device) -> Identity:
    """Refuse a board that cannot run the firmware."""
    device.run("import sys")
    version, machine, mpy = device.value_of(
        "[getattr(sys.implementation, name, 0) for name in ('version', '_machine', '_mpy')]"
    )
    machine = machine or "a board"
    description = f"{machine}, MicroPython {'.'.join(map(str, version[:3]))}"
    if "RP2350" in machine:
        raise UtachError(f"found {description}: {NO_RP2350}")
    if version[:2] < _OLDEST_MICROPYTHON or (mpy & 0xFF, mpy >> 8 & 3) != _MPY_FORMAT:
        raise UtachError(
            f"{description} cannot load this firmware: install MicroPython 1.25 (on a Pico, hold "
            "BOOTSEL while you plug it in, and run utach flash)"
        )
    for chip, port in _PORTS.items():
        if chip in machine:
            standard = "pico-w" if "Pico W" in machine else STANDARD_BOARDS[port]
            return Identity(port, standard, description)
    raise UtachError(f"{description} is not supported: use a board with an {' or '.join(_PORTS)}")


def installed_names(device: Device, module: str) -> dict[str, Any] | None:
    """Return what a module on the board defines. Needs service.py sent."""
    names: dict[str, Any] | None = device.value_of(f"upper_case_names({module!r})")
    return names


def require_firmware(device: Device) -> dict[str, Any]:
    """Return the wiring of a board that has utach on it."""
    description = identify(device).description
    device.send("service.py")
    wiring = installed_names(device, "utach_board")
    if wiring is None:
        raise UtachError(f"{description} has no utach firmware: run utach flash first")
    return wiring


def _open(port: str) -> Any:
    try:
        return SerialTransport(port, timeout=_ANSWER_WITHIN_S)
    except (TransportError, ValueError) as error:
        if Path(port).is_char_device() and not os.access(port, os.R_OK | os.W_OK):
            advice = f"no permission for {port}: join its group (often dialout), and log in again"
        elif Path(port).is_char_device() or (os.name == "nt" and "COM" in port.upper()):
            advice = f"{port} is busy or no serial port: close Thonny or whatever else has it open"
        else:
            advice = f"no serial port {port}: connect the board, or leave out --port to find it"
        raise UtachError(advice) from error
