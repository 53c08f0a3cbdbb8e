"""Settings that put every optional part of the firmware to work, for a shaft rated at 500 Hz."""

EVERY_OPTION = {
    "serial.baud": 115200,
    "input.rated_hz": 500,
    "input.pulses_per_rev": 60,
    "input.gear_ratio": "13/47",
    "input.loss_above": "30%",
    "scale.pulses_per_unit": 16.3,
    "scale.unit": "L",
    "relays.keep_latches": True,
    "relays.j1.mode": "creep",
    "relays.j2.mode": "acceleration",
    "relays.j2.setpoint": "900%/s",
    "relays.j4.startup_bypass_s": 1,
    "relays.j5.off_delay_ms": 1,
    "relays.j7.latch": True,
}
MODES = {
    "square": {},
    "sine": {"input.mode": "sine"},
    "both": {"input.mode": "both"},
    "current": {"profile": "ct03"},
}
