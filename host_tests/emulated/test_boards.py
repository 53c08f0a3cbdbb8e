"""The Pico W, and boards that leave parts out, under real MicroPython."""

import json

import pytest

from host_tests.chips.rp2040.pico import EmulatedPico
from host_tests.rigs.bench import bench, read_request, relays, sealed
from host_tests.rigs.board_files import PARTIAL, saved
from host_tests.rigs.pico import needs_image, pico, running_pico
from host_tests.rigs.plugged_in import over_usb
from host_tests.rigs.pyboard import needs_pyboard_image, pyboard
from utach_tools.build import image
from utach_tools.build.firmware import build

FIFTH_OF_RATED = {"serial.baud": 115200, "input.rated_hz": 5000, "input.gate_ms": 10}
HZ = 1000
CLOSED = relays(2, 3, 4)


def assert_measures(rig, energised):
    rig.run(0.05)
    live = rig.live()
    assert (live.hz, live.relays, live.faults) == (pytest.approx(HZ), CLOSED, 0)
    assert rig.relays == energised


@pytest.mark.parametrize(
    ("name", "energised"),
    [
        pytest.param("two relays", relays(2), marks=needs_image),
        pytest.param("no keys", CLOSED, marks=needs_image),
    ],
)
def test_a_pico_with_fewer_parts_measures_and_switches(tmp_path, name, energised):
    board = pico(board=saved(tmp_path, PARTIAL[name]))
    assert_measures(running_pico(FIFTH_OF_RATED, HZ, board), energised)


@pytest.mark.parametrize("name", [pytest.param("no driver enable", marks=needs_image)])
def test_a_pico_without_driver_enable_replies_and_drives_no_other_pin(tmp_path, name):
    rig = bench(pico(board=saved(tmp_path, PARTIAL[name])), FIFTH_OF_RATED, HZ)
    sent = bytearray()
    rig.line.unit_sends = lambda start_ns, value, line_format: sent.append(value)
    rig.run_to(lambda: rig.relays == CLOSED, 1.5, step_s=0.01)
    rig.line.send(rig.now_ns + rig.line.format.t35_ns, read_request(0x1000, 1))
    rig.run(0.02)
    assert (sent, rig.line.from_unit) == (sealed("01 03 02 00 01"), [])


@pytest.mark.parametrize(
    ("name", "make_board"),
    [
        pytest.param("bare pico", pico, marks=needs_image),
        pytest.param("bare pyboard", pyboard, marks=needs_pyboard_image),
    ],
)
def test_a_bare_board_measures_and_refuses_what_it_lacks(tmp_path, name, make_board):
    rig = bench(make_board(board=saved(tmp_path, PARTIAL[name]), console=True), FIFTH_OF_RATED, HZ)
    rig.run(0.7)
    refused = over_usb(rig, "config", "set", "input.mode=sine")
    assert (refused.status, "exception 03" in refused.errors) == (1, True), refused.errors
    read = json.loads(over_usb(rig, "read", "--json").output)
    assert (read["frequency_hz"], read["faults"]) == (pytest.approx(HZ), [])
    assert (rig.relay_history(), rig.board.resets) == ([], 0)


@pytest.mark.image
@pytest.mark.skipif(image.find_image("pico-w") is None, reason=image.missing("pico-w"))
def test_a_pico_w_runs_from_its_single_uf2_on_its_official_image(tmp_path):
    def make_board(values, wiring):
        build("pico-w", None, values, tmp_path / "utach.uf2")
        return EmulatedPico(None, wiring, uf2=tmp_path / "utach.uf2")

    assert_measures(running_pico(FIFTH_OF_RATED, HZ, make_board), CLOSED)
