"""What the current input needs of the chip, under real MicroPython."""

import pytest
from rp2040py.gpio_pin import GPIOPinState

from host_tests.rigs.analog import CURRENT_CHANNEL
from host_tests.rigs.built import assert_no_allocation, running
from host_tests.rigs.emulated import MAKERS
from host_tests.rigs.pico import needs_image, pico
from utach.status import FAULT_TRANSDUCER
from utach_tools.virtual.wiring import steady

CT03 = {"profile": "ct03"}


@pytest.mark.parametrize("make_board", MAKERS)
def test_only_an_rp2040_is_corrected_and_a_dead_transducer_shows(make_board):
    """Beside a wide code, a missing or a needless correction would be 22 mA."""
    rig = running(make_board, CT03)
    for code in (2552, 2568):
        volts = code * 3.3 / 4096
        rig.wiring.voltages[CURRENT_CHANNEL] = steady(volts)
        rig.run(0.02)
        assert rig.live().amperes == pytest.approx((volts - 1.65) / 0.15, abs=0.006)
    rig.wiring.voltages[CURRENT_CHANNEL] = steady(0)
    assert_no_allocation(rig, lambda: rig.run(0.03))
    assert rig.live().faults == FAULT_TRANSDUCER


@pytest.mark.parametrize(
    ("board", "is_driven"),
    [pytest.param(*case, marks=needs_image) for case in (("pico", True), ("pico-w", False))],
)
def test_gpio_23_quiets_the_supply_of_a_pico_but_is_left_to_the_radio_of_a_pico_w(board, is_driven):
    rig = running(pico(board=board), CT03)
    assert (rig.board._chip.mcu.gpio[23].value == GPIOPinState.HIGH) == is_driven
