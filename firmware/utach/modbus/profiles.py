"""The register maps of the five instruments, as tables."""

from utach.modbus import errors

# What a field holds. Those up to STREAM change by themselves; those from it on can be written.
HZ_DECIMAL, SPEED_DECIMAL, HZ_FIXED, SPEED_FIXED, HZ_HUNDREDTHS, DIRECTION, CURRENT = range(7)
STREAM, STATION, FORMAT, TEETH, VIEW, VIEW_AND_MODE, LOWPASS = range(7, 14)
NAME = 14

ZXD_REGISTER = 0x55  # no other profile has it

_F98_STRAY = b"\x00\x00\x05\xb1\xc3"
_F98_SETTINGS = ((0x20, 1, STATION), (0x21, 5, NAME), (0x26, 1, FORMAT), (0x27, 1, TEETH))
_F98_STREAMING = ((0x10, 2, HZ_DECIMAL), (0x12, 2, SPEED_DECIMAL), (0x29, 1, STREAM))
_F98A_VIEW = ((0x28, 1, VIEW_AND_MODE),)

# In the order of schema.PROFILES: name, first and last register, error codes, the original's
# reply to a wrong address or CRC, and the fields as (first register, registers, content).
MAPS = (
    (
        b"CYSPU-F98B",
        0x10,
        0x2E,
        errors.F98B_CODES,
        _F98_STRAY,
        _F98_STREAMING + _F98_SETTINGS + ((0x14, 1, DIRECTION), (0x28, 1, VIEW)),
    ),
    (
        b"CYSPU-F98A",
        0x10,
        0x2E,
        errors.F98A_CODES,
        _F98_STRAY,
        _F98_STREAMING + _F98_SETTINGS + _F98A_VIEW,
    ),
    (
        b"CYSPU-F98A",
        0x10,
        0x2E,
        errors.STANDARD,
        b"\x00\x00\x04\x70\x03",
        ((0x10, 3, HZ_FIXED), (0x13, 3, SPEED_FIXED)) + _F98_SETTINGS + _F98A_VIEW,
    ),
    (b"", ZXD_REGISTER, ZXD_REGISTER, errors.SILENT, b"", ((ZXD_REGISTER, 1, HZ_HUNDREDTHS),)),
    (
        b"CT03",
        0x10,
        0x2E,
        errors.STANDARD,
        b"",
        (
            (0x11, 1, CURRENT),
            (0x20, 1, STATION),
            (0x21, 2, NAME),
            (0x23, 1, FORMAT),
            (0x24, 1, LOWPASS),
        ),
    ),
)
