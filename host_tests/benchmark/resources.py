"""The start, the loop's stops, and memory."""

from random import Random

from host_tests.benchmark.figures import Figure, at_most
from host_tests.rigs.bench import MS, read_request, register_of, relays, sealed, write_request
from host_tests.rigs.built import await_answer
from utach_tools.virtual.wiring import steady
from utach_tools.virtual.wiring.sine import SineSignal

MODES = ("square", "sine", "both", "current")
_KB = 1024
_CLEAR_HIGHEST = 1
_NOT_STORED = 1
_ERASE_MS, _PROGRAM_NS = 45, 400_000  # typical of the Pico's W25Q16JV
_LEAST_FREE_KB = 8
_LONGEST_PASS_MS, _LONGEST_STOP_S = 5, 0.5

# Raw values. The modes end with both, which is the slowest to set up after the current input.
_NEW_INPUT = {"input.mode": (1, 0, 2), "profile": (4, 3, 1, 2, 0)}
_OTHER_CHANGES = {
    "input.pulses_per_rev": (256, 60),
    "input.ride_through": (0, 1),
    "input.rated_hz": (1_050_000, 1_000_000),
    "input.gate_ms": (10_000, 50),
    "input.trip_gate_ms": (1000, 1),
    "input.min_pulse_us": (5, 0),
    "input.loss_above": (0, 600_000),
    "serial.stop_bits": (2, 0),
    "relays.j6.on_delay_ms": (0, 1),
    "trace.span_s": (600_000, 10_000),
    "acceleration.window_ms": (10_000, 100),
}


def start_up(target, mode):
    """Until the unit has both switched J5 on its signal and answered."""
    settings = {"profile": "ct03"} if mode == "current" else {"input.mode": mode}
    rig = target.powered(settings, hz=50)
    rig.wiring.voltages[:] = SineSignal(50), steady(3.15)
    target.time_truly(rig)
    answered_ns = await_answer(rig, 3)
    rig.run_to(lambda: rig.relays == relays(5), 1.5)
    seconds = max(answered_ns, rig.wiring.relay_changes[-1][0]) / 1e9
    figures = [at_most("Power-up to relay and reply", "", seconds, 1.5, "s", 2)]
    used_kb = rig.board.heap_used_bytes() / _KB
    if target.is_pico:
        return [*figures, at_most("Heap in use", "", used_kb, 150, "KB", 1)]
    return [
        *figures,
        Figure("Heap in use", "", f"{used_kb:.1f} KB", value=used_kb),
        _free_block("after the start", rig.board.heap_largest_free_bytes()),
        at_most("Build on the drive", "", rig.board.file_system_used_bytes() / _KB, 85, "KB", 1),
    ]


def stops_for_changes(target, other_changes=_OTHER_CHANGES):
    rig = _turning(target)
    figures = []
    for case, changes, limit_ms in (
        ("input mode or profile", _NEW_INPUT, 25 if target.is_pico else 200),
        ("any other setting", other_changes, 25),
    ):
        _clear_longest(rig)
        for key, values in changes.items():
            for value in values:
                _change(rig, key, value)
        figures.append(at_most("Stop for a change", case, _longest_stop_ms(rig), limit_ms, "ms"))
    return figures


def stop_for_storing(target, saves):
    """littlefs erases a sector for each save, and now and then one for its directory."""
    rig = _turning(target)
    flash = rig.board.flash
    flash.erase_ns, flash.program_ns = _ERASE_MS * MS, _PROGRAM_NS
    _clear_longest(rig)
    for number in range(saves):
        writes = flash.writes
        _change(rig, "input.gate_ms", 51 + number)
        rig.run_to(lambda: not _read_through_stop(rig, 0x1002, 1) & _NOT_STORED, 1.5, step_s=0.05)
        assert flash.writes > writes
    case = f"an erase takes {_ERASE_MS} ms"
    return [at_most("Stop for storing", case, _longest_stop_ms(rig), _ERASE_MS + 10, "ms")]


def free_block_after_changes(target, count):
    rig, random = _turning(target), Random(0)
    changes = [*_NEW_INPUT.items()] * 4 + [*_OTHER_CHANGES.items()]
    least_bytes = rig.board.heap_largest_free_bytes()
    for _ in range(count):
        key, values = random.choice(changes)
        _change(rig, key, random.choice(values))
        least_bytes = min(least_bytes, rig.board.heap_largest_free_bytes())
    return [_free_block(f"least in {count} random changes", least_bytes)]


def _turning(target):
    rig = target.running({"input.rated_hz": 1000})
    rig.turn(1000)
    rig.wiring.voltages[:] = SineSignal(1000), steady(2.4)
    rig.run(0.03)
    return rig


def _change(rig, key, value):
    _write_through_stop(rig, register_of(key), divmod(value, 0x10000))
    rig.run(0.01 * key.startswith("serial."))  # the UART is deaf while it is set up
    assert _read_through_stop(rig, register_of(key), 2) == value and not rig.board.resets


def _write_through_stop(rig, start, words):
    request = write_request(start, words)
    assert rig.exchange(request, _LONGEST_STOP_S) == sealed(request[:6])


def _read_through_stop(rig, start, count):
    return int.from_bytes(rig.exchange(read_request(start, count), _LONGEST_STOP_S)[3:-2])


def _clear_longest(rig):
    """The command acts within a round of the loop, and must not wipe the first stop."""
    _write_through_stop(rig, 0x1080, [_CLEAR_HIGHEST])
    rig.run_to(lambda: _longest_stop_ms(rig) < _LONGEST_PASS_MS, 0.2)


def _longest_stop_ms(rig):
    """The unit times every gap between two measurements, as a pass or as a stop."""
    pass_us, stop_ms = divmod(_read_through_stop(rig, 0x101C, 2), 0x10000)
    return max(pass_us / 1000, stop_ms)


def _free_block(case, size_bytes):
    kb = size_bytes / _KB
    limit = f"{_LEAST_FREE_KB} or more"
    return Figure("Largest free block", case, f"{kb:.1f} KB", limit, kb >= _LEAST_FREE_KB, -kb)
