"""Tells the owner's files on a board from those of MicroPython and utach, and keeps them."""

from itertools import count

from utach_tools.build.contents import MAIN, is_built_main
from utach_tools.flashing.device import Device
from utach_tools.flashing.install import BOOT, SHADOWING, Files, Report, put_file

_HIDE_DRIVE = b'import pyb\npyb.usb_mode("VCP")  # added by utach flash: hides the drive\n'
# All the code in the boot.py that MicroPython writes on a new pyboard. The rest is comments.
_FACTORY_BOOT_CODE = {b"import machine", b"import pyb", b"pyb.country('US')"}
_FACTORY_MAIN = b"# main.py -- put your code here!"


def is_program(main: bytes) -> bool:
    """Return whether this main.py is more than a new pyboard's, or than erased flash."""
    return main.strip(b"\xff").strip() not in (b"", _FACTORY_MAIN)


def set_aside(device: Device, firmware: Files, report: Report) -> None:
    """Copy to a spare name each file of the owner's that an install would replace."""
    own = [name for name in SHADOWING if name in firmware]
    main = firmware.get(MAIN, b"")
    if is_program(main) and not is_built_main(main):
        own.append(MAIN)
    taken = device.files() if own else {}
    for name in own:
        spares = (f"{name}.bak{number or ''}" for number in count())
        spare = next(
            spare for spare in spares if spare not in taken or device.read(spare) == firmware[name]
        )
        put_file(device, spare, firmware[name])
        report.say(f"The board's own {name} is kept as {spare}.")


def hide_drive(device: Device, report: Report) -> None:
    """Switch a pyboard's USB drive off from its next start on, unless boot.py is the owner's."""
    boot = device.read(BOOT) if BOOT in device.files() else b""
    code = {line.partition(b"#")[0].strip() for line in boot.splitlines()} - {b""}
    if code <= _FACTORY_BOOT_CODE:
        put_file(device, BOOT, boot + b"\n" + _HIDE_DRIVE)
        report.say("The PYBFLASH drive is now hidden, by a line in boot.py.")
    elif not any(b"usb_mode" in line and b"MSC" not in line for line in code):
        report.say(
            "WARNING: boot.py is your own, and was left alone. The unit cannot run beside the "
            "PYBFLASH drive, so at each start it reconnects USB without it. To avoid that, add "
            'pyb.usb_mode("VCP") to boot.py.'
        )
