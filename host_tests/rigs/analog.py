"""The bench with a voltage on an analog input, and a probe on the readings between passes."""

from host_tests.rigs.bench import MS, bench
from utach_tools.virtual.board import SimulatedBoard
from utach_tools.virtual.wiring.sine import SineSignal

SINE_CHANNEL, CURRENT_CHANNEL = range(2)


def with_voltage(channel, voltage, settings, make_board=SimulatedBoard, square_hz=0):
    def wired(values, wiring):
        wiring.voltages[channel] = voltage
        return make_board(values, wiring)

    return bench(wired, settings, square_hz)


def with_sine(hz, mode="sine", inputs=None, square_hz=0, make_board=SimulatedBoard, **shape):
    """Power up beside a running sine, which becomes `rig.sine`."""
    sine = SineSignal(hz, **shape)
    settings = {"input": {"mode": mode, **(inputs or {})}}
    rig = with_voltage(SINE_CHANNEL, sine, settings, make_board, square_hz)
    rig.sine = sine
    if make_board is SimulatedBoard and hz < 10:
        rig.board.pass_ns = 3 * MS  # long spans in few passes
    return rig


def value_of(number):
    return number.mantissa * 2.0**number.exponent


def fast_hz(rig):
    return value_of(rig.board.unit.reading.fast_hz)


def averaged_hz(rig):
    return value_of(rig.board.unit.reading.hz)


def watch(rig, seconds, probe=fast_hz):
    """Return what the probe shows after each pass."""
    end_ns = rig.now_ns + round(seconds * 1e9)
    seen = []
    while rig.now_ns < end_ns:
        rig.board.run_until(min(end_ns, rig.now_ns + rig.board.pass_ns))
        seen.append(probe(rig))
    return seen


def worst_error(readings, expected):
    return max(abs(reading / expected - 1) for reading in readings)
