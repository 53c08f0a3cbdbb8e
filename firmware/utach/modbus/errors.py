"""Why a request is refused. These are Modbus exception codes, before a profile renames them."""

from micropython import const

BAD_FUNCTION = const(1)
BAD_ADDRESS = const(2)
BAD_COUNT = const(3)
BAD_VALUE = const(4)
PAST_THE_END = const(5)
SENSOR_FAILED = const(6)

# What is sent for each, indexed by the numbers above; 0 is silence.
STANDARD = b"\0\1\2\3\3\2\4"
F98A_CODES = b"\0\1\2\3\4\3\4"
F98B_CODES = b"\0\1\2\3\4\2\4"
SILENT = bytes(7)
