"""The CP codes of the menu, as a table."""

from utach import schema
from utach.status import CLEAR_HIGHEST, CLEAR_LATCHES

TRIP_CODE = 52

# For each code: its meaning, then the label and meaning of each item; and the items' settings.
CODES: "dict[int, tuple[bytes, range | tuple[int, ...]]]" = {
    18: (
        b"Serial port|bO|Baud rate|dA|Parity|Ad|Modbus address",
        (schema.BAUD, schema.PARITY, schema.ADDRESS),
    ),
    22: (b"Pole pairs|dS|Pulses per turn", (schema.PULSES_PER_REV,)),
    24: (b"Display view|dI|Value shown", (schema.VIEW,)),
    28: (
        b"Relay setpoints|A1|J1 setpoint|A2|J2 setpoint|A3|J3 setpoint|A4|J4 setpoint"
        b"|A5|J5 setpoint|A6|J6 setpoint|A7|J7 setpoint",
        range(schema.RELAYS + schema.SETPOINT, schema.RELAYS_END, schema.RELAY_STRIDE),
    ),
    30: (
        b"Relay hysteresis|H1|J1 hysteresis|H2|J2 hysteresis|H3|J3 hysteresis|H4|J4 hysteresis"
        b"|H5|J5 hysteresis|H6|J6 hysteresis|H7|J7 hysteresis",
        range(schema.RELAYS + schema.HYSTERESIS, schema.RELAYS_END, schema.RELAY_STRIDE),
    ),
    32: (
        b"Calibrate output|IL|Code at low end|IH|Code at high end",
        (schema.CODE_LOW, schema.CODE_HIGH),
    ),
    34: (
        b"Output range|LI|Output low end|HI|Output high end",
        (schema.ANALOG_LOW, schema.ANALOG_HIGH),
    ),
    40: (
        b"Unit set-up|Pr|Profile|Fr|Rated frequency|In|Input mode|Lo|Bus write lock",
        (schema.PROFILE, schema.RATED_MILLIHZ, schema.INPUT_MODE, schema.WRITE_LOCK),
    ),
    48: (b"Clear highest", ()),
    50: (b"Clear latches", ()),
    TRIP_CODE: (b"Show last trip", ()),
}
CODE_COMMANDS = {48: CLEAR_HIGHEST, 50: CLEAR_LATCHES}

# The numbers of item dI. Each is a view, plus HIGHEST_VIEW if it shows the highest value.
HIGHEST_VIEW = 8
VIEW_NAMES = b"Hz|%|max Hz|max %|rpm|max rpm|rate|max rate|total"
VIEWS = (
    schema.VIEW_HZ,
    schema.VIEW_PERCENT,
    schema.VIEW_HZ + HIGHEST_VIEW,
    schema.VIEW_PERCENT + HIGHEST_VIEW,
    schema.VIEW_RPM,
    schema.VIEW_RPM + HIGHEST_VIEW,
    schema.VIEW_RATE,
    schema.VIEW_RATE + HIGHEST_VIEW,
    schema.VIEW_TOTAL,
)
