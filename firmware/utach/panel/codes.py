"""The CP codes of the menu, as a table."""

from utach import schema
from utach.status import CLEAR_HIGHEST, CLEAR_LATCHES

# Each code has its meaning, and a command or its items as (label, meaning, setting).
CODES: "dict[int, tuple[bytes, int, tuple[tuple[bytes, bytes, int], ...]]]" = {
    18: (
        b"Serial port",
        0,
        (
            (b"bO", b"Baud rate", schema.BAUD),
            (b"dA", b"Parity", schema.PARITY),
            (b"Ad", b"Modbus address", schema.ADDRESS),
        ),
    ),
    22: (b"Pole pairs", 0, ((b"dS", b"Pulses per turn", schema.PULSES_PER_REV),)),
    24: (b"Display view", 0, ((b"dI", b"Value on view", schema.VIEW),)),
    28: (
        b"Relay setpoints",
        0,
        tuple(
            (
                b"A%d" % (relay + 1),
                b"J%d setpoint" % (relay + 1),
                schema.RELAYS + relay * schema.RELAY_STRIDE + schema.SETPOINT,
            )
            for relay in range(schema.RELAY_COUNT)
        ),
    ),
    32: (
        b"Calibrate output",
        0,
        (
            (b"IL", b"Code at low end", schema.CODE_LOW),
            (b"IH", b"Code at high end", schema.CODE_HIGH),
        ),
    ),
    34: (
        b"Output range",
        0,
        (
            (b"LI", b"Output low end", schema.ANALOG_LOW),
            (b"HI", b"Output high end", schema.ANALOG_HIGH),
        ),
    ),
    40: (
        b"Unit set-up",
        0,
        (
            (b"Pr", b"Profile", schema.PROFILE),
            (b"Fr", b"Rated frequency", schema.RATED_MILLIHZ),
            (b"In", b"Input mode", schema.INPUT_MODE),
            (b"Lo", b"Bus write lock", schema.WRITE_LOCK),
        ),
    ),
    48: (b"Clear highest", CLEAR_HIGHEST, ()),
    50: (b"Clear latches", CLEAR_LATCHES, ()),
}

# The numbers of item dI: the view, whether it shows the highest value, and its name.
VIEWS = (
    (schema.VIEW_HZ, False, b"Hz"),
    (schema.VIEW_PERCENT, False, b"%"),
    (schema.VIEW_HZ, True, b"max Hz"),
    (schema.VIEW_PERCENT, True, b"max %"),
    (schema.VIEW_RPM, False, b"rpm"),
    (schema.VIEW_RPM, True, b"max rpm"),
)
