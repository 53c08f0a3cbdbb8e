"""The 4-20 mA output gives 3.5 mA whenever there is no reading to give."""

import pytest

from host_tests.rigs.bench import simulated
from utach import schema, status
from utach.measure.reading import Reading
from utach.outputs.analog import AnalogOutput


def milliamperes(code):
    return pytest.approx(code * 24 / 4095, abs=0.01)


def test_it_gives_3_5_ma_until_the_first_period_is_measured():
    rig = simulated()
    rig.run(0.5)
    assert milliamperes(rig.wiring.dac.code) == 3.5
    rig.turn(50)
    rig.run(0.2)
    assert milliamperes(rig.wiring.dac.code) == 12


def test_a_standstill_gives_4_ma_once_the_silence_has_shown_it():
    rig = simulated({"input.zero_below_hz": 2})
    rig.run(0.45)
    assert milliamperes(rig.wiring.dac.code) == 3.5
    rig.run(0.1)
    assert milliamperes(rig.wiring.dac.code) == 4


@pytest.mark.parametrize(
    ("fault", "expected_ma"),
    [
        (status.FAULT_SIGNAL_LOST, 3.5),
        (status.FAULT_STALE, 3.5),
        (status.FAULT_TRANSDUCER, 3.5),
        (status.FAULT_INPUT_FAILED, 12),  # the other input still gives the speed
        (status.FAULT_DISPLAY, 12),
    ],
)
def test_only_a_fault_that_spoils_the_reading_gives_3_5_ma(fault, expected_ma):
    reading, state = Reading(), status.Status()
    reading.level, reading.ceiling, state.faults = schema.RATED, 0, fault
    output = AnalogOutput(reading, state)
    output.configure(schema.DEFAULTS)
    assert milliamperes(output.code()) == expected_ma
