"""What the profiles' pages say of the originals' data sheets, and of the differences."""

from pathlib import Path

import pytest

from host_tests.modbus import play_frames
from host_tests.rigs.analog import with_sine
from host_tests.rigs.bench import read_request, sealed, simulated
from host_tests.test_manual import rows
from utach_tools.virtual.wiring import steady

TABLE = Path(__file__).with_name("frames.tsv")
NAMES = {"NAME-A": b"CYSPU-F98A", "NAME-B": b"CYSPU-F98B"}


def frame_of(text):
    return b"".join(NAMES.get(word) or bytes.fromhex(word) for word in text.split())


def test_each_misprinted_frame_is_invalid_and_its_correction_is_played():
    played = {text for row in play_frames.rows(TABLE) for text in row[2:4]}
    misprints = rows("profiles.md", "Data sheet", "Frame", "Printed")
    assert len(misprints) == 8
    for _, _, printed, right in misprints:
        assert frame_of(printed) != sealed(frame_of(printed)[:-2]), printed
        assert frame_of(right).hex(" ").upper() in played, right


def test_the_zxd_a_s_printed_crc_is_that_of_a_wide_byte_count():
    assert sealed("03 03 00 02 13 88")[-2:] == bytes.fromhex("E8 BE")


@pytest.mark.parametrize(("duty", "most_deg"), [(0.5, 180), (0.4, 144), (0.3, 108), (0.7, 108)])
def test_the_direction_is_known_while_the_edges_of_a_and_b_alternate(duty, most_deg):
    inside, outside = most_deg - 2, most_deg + 2
    due = {2: 1, inside: 1, 360 - inside: 2, 358: 2}
    if most_deg < 180:
        due |= {outside: 0, 360 - outside: 0}
    for lead_deg, direction in due.items():
        rig = simulated({"serial.baud": 115200}, hz=1000, lead_deg=lead_deg, duty=duty)
        rig.run(0.02)
        assert rig.read(0x14) == [direction], lead_deg


@pytest.mark.parametrize("row", rows("profiles/f98a.md", "Sine"), ids=lambda row: row[0])
def test_the_registers_follow_a_sine_as_quickly_as_the_page_says(row):
    hz, *times_s = (float(cell.split()[0]) for cell in row)
    for (step, within), time_s in zip(
        [(1.02, 0.005), (1.2, 0.05), (2, 0.05)], times_s, strict=True
    ):
        rig = with_sine(hz)
        rig.run(3.33 / hz + 0.15)
        rig.sine.set_frequency(rig.now_ns, step * hz)
        rig.run(time_s)
        assert rig.hz() == pytest.approx(step * hz, rel=within), step


def test_a_dead_transducer_gives_the_sensor_error_of_the_cyctd_s3():
    rig = simulated({"profile": "ct03"})
    rig.wiring.voltages[1] = steady(0)
    rig.run(0.5)
    assert rig.exchange(read_request(0x11, 1)) == sealed("01 83 04")
    assert rig.read(0x20) == [0x0106]
