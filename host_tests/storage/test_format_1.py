"""Every later release must open format_1.bin whole. Never write that file anew."""

from pathlib import Path

import pytest

from host_tests.rigs.bench import INDEX
from host_tests.storage.media import numbered, write_all
from host_tests.storage.stored_form import RELEASED_COUNT, record_of

FIXTURE = Path(__file__).with_name("format_1.bin").read_bytes()
# Raw numbers, in the order of the file. Only some relay flags are at their defaults.
UNIT = {
    "profile": 1,
    "serial.address": 17,
    "serial.baud": 5,
    "serial.parity": 2,
    "serial.stop_bits": 2,
    "serial.reply_delay_ms": 3,
    "serial.legacy_replies": 1,
    "serial.write_lock": 1,
    "input.mode": 2,
    "input.pulses_per_rev": 60,
    "input.rated_hz": 1_500_250,
    "input.gate_ms": 200,
    "input.trip_gate_ms": 4,
    "input.zero_below_hz": 500,
    "input.min_pulse_us": 25,
    "input.invert_direction": 1,
    "input.require_quadrature": 1,
    "input.loss_above": 300_000,
    "input.clock_trim_ppm": -1234,
    "display.view": 2,
    "analog.signal": 3,
    "analog.low": 100_000,
    "analog.high": 1_500_000,
    "analog.code_low": 345,
    "analog.code_high": 1700,
    "current.range_a": 300,
    "current.bidirectional": 0,
    "current.zero_v": 5000,
    "current.rated_v": 30_000,
    "current.lowpass_hz": 655,
}
RELAY_KEYS = (
    "mode",
    "setpoint",
    "hysteresis",
    "on_delay_ms",
    "off_delay_ms",
    "latch",
    "inverted",
    "startup_bypass_s",
)
RELAYS = [
    (2, 110_000, 11_000, 101, 201, 1, 0, 31),
    (3, 220_000, 12_000, 102, 202, 0, 1, 32),
    (4, 330_000, 13_000, 103, 203, 1, 1, 33),
    (0, 440_000, 14_000, 104, 204, 1, 0, 34),
    (1, 550_000, 15_000, 105, 205, 0, 1, 35),
    (3, 660_000, 16_000, 106, 206, 1, 1, 36),
    (1, 770_000, 17_000, 107, 207, 1, 0, 37),
]
SETTINGS = UNIT | {
    f"relays.j{number}.{key}": value
    for number, relay in enumerate(RELAYS, 1)
    for key, value in zip(RELAY_KEYS, relay, strict=True)
}


def test_a_store_of_format_1_opens_whole(medium):
    values, faults = medium(FIXTURE).start()
    assert ({key: values[INDEX[key]] for key in SETTINGS}, faults) == (SETTINGS, 0)
    assert values[RELEASED_COUNT:] == numbered(0)[RELEASED_COUNT:]


def test_a_shorter_record_of_an_older_release_leaves_the_rest_built_in(medium):
    assert medium(record_of(numbered(5)[:-8])).start() == (numbered(5)[:-8] + numbered(0)[-8:], 0)


@pytest.mark.parametrize(
    ("change", "count"),
    [
        ({}, RELEASED_COUNT),
        ({"creep.teeth": 9}, len(INDEX)),
        ({"relays.j3.mode": 5}, len(INDEX)),
        ({"display.view": 3}, len(INDEX)),
    ],
)
def test_the_unit_writes_to_the_other_slot_in_a_form_that_0_1_0_reads_if_it_can(
    medium, change, count
):
    """0.1.0 takes a longer record for a newer release's, and a value it lacks for damage."""
    values = [change.get(key, value) for key, value in zip(INDEX, numbered(2), strict=True)]
    first = record_of(numbered(1), 41)
    store = medium(first)
    rig = store.unit()
    write_all(rig, values)
    rig.run(1)
    assert store.content() == medium(first, record_of(values[:count], 42)).content()
    assert store.start() == (tuple(values), 0)
