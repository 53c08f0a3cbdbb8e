"""The reference circuit behind the DAC."""

from collections.abc import Sequence

from utach import schema
from utach_tools.config.render import value_text

_TOP_CODE, _TOP_MA, _TOP_V = 4095, 24, 12


def analog_output(values: Sequence[int], code: int) -> tuple[float, str]:
    """Return what it gives for this code, and the unit: mA or V."""
    signal = value_text(schema.ANALOG_SIGNAL, values[schema.ANALOG_SIGNAL])
    unit, top = ("mA", _TOP_MA) if signal.endswith("mA") else ("V", _TOP_V)
    return code * top / _TOP_CODE, unit
