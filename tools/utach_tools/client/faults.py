"""Each fault of a unit: its name, which is public, and what to do about it."""

from utach import status

_TABLE = (
    (
        status.FAULT_SIGNAL_LOST,
        "signal lost",
        "check the sensor and its wires; it ends when pulses return, or by utach clear latches",
    ),
    (
        status.FAULT_STORE_DAMAGED,
        "stored settings damaged",
        "check the settings with utach config show, then run utach clear latches",
    ),
    (
        status.FAULT_STORE_NEWER,
        "stored settings from a newer release",
        "upgrade the unit by utach flash, or run utach config reset",
    ),
    (
        status.FAULT_CANNOT_STORE,
        "cannot store settings",
        "check the EEPROM and its write protection, or make room on the board's file system",
    ),
    (status.FAULT_DISPLAY, "display lost", "check the display's power and I2C wires"),
    (status.FAULT_DAC, "analog output lost", "check the DAC's power and I2C wires"),
    (
        status.FAULT_INPUT_FAILED,
        "one input failed",
        "the sine and the square input disagree: check both sensors and their wires",
    ),
    (
        status.FAULT_STALE,
        "reading stale",
        "there is a signal, but it gives no new reading: check its level and its noise",
    ),
    (
        status.FAULT_TRANSDUCER,
        "transducer failed",
        "it gives 0 V: check its power and wires, and that the current is within its range",
    ),
    (
        status.FAULT_SETTINGS_LOST,
        "settings lost",
        "the unit runs on factory settings, which may not suit the machine: "
        "restore yours with utach config apply, then run utach clear latches",
    ),
    (
        status.FAULT_STORE_UNREADABLE,
        "stored settings unreadable",
        "check the EEPROM's power and I2C wires, then run utach restart",
    ),
    (
        status.FAULT_CHANGE_FAILED,
        "change of settings failed",
        "the unit restarted before a change was stored: check with utach config show, "
        "repeat the change, then run utach clear latches",
    ),
)

FAULTS = {bit: name for bit, name, _ in _TABLE}
INPUT_FAULTS = [
    FAULTS[status.FAULT_SIGNAL_LOST],
    FAULTS[status.FAULT_INPUT_FAILED],
    FAULTS[status.FAULT_STALE],
    FAULTS[status.FAULT_TRANSDUCER],
]
_ADVICE = {name: advice for _, name, advice in _TABLE}


def fault_names(bits: int) -> list[str]:
    present = (1 << number for number in range(16) if bits >> number & 1)
    return [FAULTS.get(bit, f"fault 0x{bit:04X}") for bit in present]


def advice_on(name: str) -> str:
    return _ADVICE.get(name, "upgrade utach on this PC, which does not know this fault")
