"""Runs the build's code from its file, as the pyboard's heap cannot hold all of it.

MicroPython copies each function of an imported module to the heap. The drive is flash that the CPU
can read, so the function is pointed at the same bytes there, and its copy is collected. A function
that is not found there byte for byte, as when a gap in the file runs through it, stays on the heap.
`utach build` puts this file into boot.mpy.
"""

import gc
import os

import pyb
import uctypes
from machine import mem32
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_DRIVE = const(0x08004000)  # FLASH_FS in MicroPython's stm32f405.ld
_DRIVE_BYTES = const(112 * 1024)
_RAM = const(0x20000000)
_CODE_POINTER = const(12)  # in mp_obj_fun_bc_t, py/objfun.h
_KEY_BYTES = const(6)  # no function is shorter

# The .mpy format, version 6: py/persistentcode.h.
_KIND = const(3)  # 0 for bytecode; the build has no other native code than viper
_HAS_CHILDREN = const(4)


def hide_drive() -> None:
    """A PC that wrote to the drive would erase the code under the running unit."""
    if "MSC" in (pyb.usb_mode() or ""):
        pyb.usb_mode(None)  # type: ignore[call-overload]
        pyb.usb_mode("VCP")


def move(part: "Any", at: int) -> None:
    """Free the copies of a module's functions, which begin at this place in the file."""
    os.sync()  # a write that is still cached would erase flash later
    pointers: dict[bytes, list[int]] = {}  # their addresses, by how the code begins
    _find_functions(part.__dict__, pointers)
    with open("utach/code", "rb") as file:
        file.seek(at)
        _move(file, pointers, uctypes.bytearray_at(_DRIVE, _DRIVE_BYTES), 0)
    gc.collect()


def _find_functions(names: "Any", pointers: "dict[bytes, list[int]]") -> None:
    for value in names.values():
        if type(value) is type:
            _find_functions(value.__dict__, pointers)
        elif type(value).__name__ == "function" and id(value) > _RAM:  # not a built-in one
            pointer = id(value) + _CODE_POINTER
            if mem32[pointer] > _RAM:
                key = uctypes.bytes_at(mem32[pointer], _KEY_BYTES)
                pointers.setdefault(key, []).append(pointer)


def _move(file: "Any", pointers: "dict[bytes, list[int]]", drive: "Any", start: int) -> int:
    """Move the file's next list of functions, and those inside them. Return where it ended."""
    for _ in range(_number(file)):
        head = _number(file)
        code = file.read(head >> 3)
        is_viper = head & _KIND != 0
        if is_viper:
            _number(file)  # its flags
        for pointer in pointers.get(code[:_KEY_BYTES], ()):
            if uctypes.bytearray_at(mem32[pointer], len(code)) == code:
                at = drive.find(code, start)
                if at < 0:
                    at = drive.find(code)
                if at >= 0 and not at & is_viper:  # machine code needs an even address
                    mem32[pointer] = _DRIVE + at
                    start = at
        if head & _HAS_CHILDREN:
            start = _move(file, pointers, drive, start)
    return start


def _number(file: "Any") -> int:
    value = 0
    while True:
        byte: int = file.read(1)[0]
        value = value << 7 | byte & 0x7F
        if byte < 0x80:
            return value
