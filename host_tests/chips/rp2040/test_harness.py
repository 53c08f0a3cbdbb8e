"""The emulated Pico itself, tried with small programs whose outcome is known."""

import functools
import os
import select
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import utach
from host_tests.chips.fork import forked
from host_tests.chips.rp2040.pico import EmulatedPico
from host_tests.chips.rp2040.pio_assembler import load_programs
from host_tests.chips.terminal import serve_console
from host_tests.rigs.repl import enter_raw_prompt, execute, run_for, start
from utach_tools.build import image
from utach_tools.virtual.wiring.adc import convert
from utach_tools.virtual.wiring.rs485 import LineFormat

pytestmark = [pytest.mark.image, pytest.mark.skipif(not image.find_image(), reason=image.MISSING)]

MS = 1_000_000
PROGRAMS = Path(utach.__file__).parent / "ports/rp2/programs.py"
COLLECT = """
    def collect(source, request, size, count, ring_bits=0):
        words = array("HI"[size - 1], range(count + 16))
        first = -uctypes.addressof(words) % 32 >> size
        words = memoryview(words)[first : first + count]
        dma = rp2.DMA()
        control = dma.pack_ctrl(
            size=size, inc_read=False, treq_sel=request, ring_sel=True, ring_size=ring_bits
        )
        dma.config(read=source, write=words, count=count, ctrl=control, trigger=True)
        return dma, words
"""


def reach_prompt(board):
    run_for(board, 40)
    board.type(b"\x01")
    run_for(board, 2)
    execute(board, "import gc, rp2, time, uctypes\nfrom machine import *\nfrom array import array")


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    files = tmp_path_factory.mktemp("files")
    (files / "programs.py").write_bytes(PROGRAMS.read_bytes())
    board = EmulatedPico(files, console=True)
    reach_prompt(board)
    execute(board, COLLECT)
    return board


def on_a_copy(test):
    @functools.wraps(test)
    def wrapper(board, **arguments):
        forked(board, lambda copy: test(copy, **arguments))

    return wrapper


@on_a_copy
def test_a_cpu_loop_of_known_cycle_count_takes_exactly_that_long(board):
    execute(
        board,
        """
        Pin(8, Pin.OUT)
        @micropython.asm_thumb
        def pulse(r0, r1, r2):
            str(r2, [r1, 0x14])
            label(loop)
            sub(r0, 1)
            bne(loop)
            str(r2, [r1, 0x18])
        pulse(10000, 0xD0000000, 1 << 8)
        """,
    )
    (on_ns, on), (off_ns, off) = board.wiring.relay_changes
    assert (on, off) == (1, 0)
    assert off_ns - on_ns == 8 * (1 + 10000 * 3 - 1)  # the last branch is not taken


@on_a_copy
def test_pio_outputs_are_reported_at_their_own_cycle(board):
    execute(
        board,
        """
        @rp2.asm_pio(set_init=rp2.PIO.OUT_LOW)
        def blink():
            set(pins, 1) [9]
            set(pins, 0) [20]
        rp2.StateMachine(0, blink, freq=1_000_000, set_base=Pin(9)).active(True)
        time.sleep_ms(1)
        """,
    )
    times_ns = [time_ns for time_ns, _ in board.wiring.relay_changes[:21]]
    assert [after - before for before, after in pairwise(times_ns)] == [10_000, 21_000] * 10


@pytest.mark.parametrize("hz", [12345.678, 5e6])
@on_a_copy
def test_dma_takes_the_stamp_of_every_edge(board, hz):
    execute(
        board,
        """
        from programs import counter
        dma, stamps = collect(0x50200020, 4, 2, 200)
        rp2.StateMachine(0, counter, jmp_pin=Pin(2, Pin.IN)).active(True)
        """,
    )
    board.wiring.square.turn(board.now_ns, hz)
    run_for(board, 200e3 / hz)
    board.wiring.square.turn(board.now_ns, 0)
    left, stamps = execute(board, "print((dma.count, list(stamps)))")
    assert left == 0
    assert stamps[0] - stamps[199] == pytest.approx(199 * 62.5e6 / hz, abs=1)


@on_a_copy
def test_a_chained_channel_restarts_another_without_losing_a_word(board):
    execute(
        board,
        """
        from programs import counter
        mover, reloader, seven, word = rp2.DMA(), rp2.DMA(), array("I", [7]), array("I", [0])
        fixed = dict(inc_read=False, inc_write=False)
        trigger = 0x5000001C + 0x40 * mover.channel
        reloader.config(read=seven, write=trigger, count=1, ctrl=reloader.pack_ctrl(**fixed))
        control = mover.pack_ctrl(treq_sel=4, chain_to=reloader.channel, **fixed)
        mover.config(read=0x50200020, write=word, count=7, ctrl=control, trigger=True)
        rp2.StateMachine(0, counter, jmp_pin=Pin(2, Pin.IN)).active(True)
        """,
    )
    board.wiring.square.turn(board.now_ns, 5e6)
    run_for(board, 0.2)
    board.wiring.square.turn(board.now_ns, 0)
    assert execute(board, "print(mover.count)") == 7 - 1000 % 7


@on_a_copy
def test_the_assembler_on_the_pc_agrees_with_micropython(board):
    ours = load_programs(PROGRAMS)
    theirs = execute(
        board,
        """
        from programs import *
        print([(list(p[0]), p[3], p[4]) for p in (counter, position(2), transmitter)])
        """,
    )
    programs = ours.counter, ours.position(2), ours.transmitter
    assert [(each.words, each.execctrl, each.shiftctrl) for each in programs] == theirs


def test_a_jumper_leads_pwm_to_a_square_input(tmp_path):
    (tmp_path / "programs.py").write_bytes(PROGRAMS.read_bytes())
    board = EmulatedPico(tmp_path, console=True, jumpers={15: 2})
    reach_prompt(board)
    stamps = execute(
        board,
        """
        from programs import counter
        PWM(Pin(15), freq=10_000, duty_u16=32768)
        machine = rp2.StateMachine(0, counter, jmp_pin=Pin(2, Pin.IN))
        machine.active(True)
        print([machine.get() for _ in range(9)])
        """,
    )
    assert {before - after for before, after in pairwise(stamps[1:])} == {6250}


@pytest.mark.parametrize("ring_bits", [0, 5])
@on_a_copy
def test_the_adc_samples_at_its_divided_rate(board, ring_bits):
    asked_s = []

    def ramp(times_s):
        asked_s.extend(times_s)
        return 1 + 1000 * (times_s - asked_s[0])

    execute(board, f"ADC(27); dma, codes = collect(0x4004C00C, 36, 1, 250, {ring_bits})")
    board.wiring.voltages[1] = ramp
    codes = execute(
        board,
        """
        mem32[0x4004C008] = 1 << 24 | 9
        mem32[0x4004C010] = 191 << 8
        mem32[0x4004C000] = 1 << 12 | 9
        while dma.count: pass
        print(list(codes))
        """,
    )
    assert all(b - a == pytest.approx(4e-6, abs=1e-12) for a, b in pairwise(asked_s))
    length = 16 if ring_bits else 250
    newest = sorted(range(250 - length, 250), key=lambda n: n % length)
    assert codes[:length] == convert(1 + 1000 * (np.array(asked_s)[newest] - asked_s[0])).tolist()


@on_a_copy
def test_keys_pull_their_pins_low_and_outputs_read_back(board):
    execute(board, "keys = [Pin(n, Pin.IN, Pin.PULL_UP) for n in (18, 19, 20)]")
    for down, levels in ((5, [0, 1, 0]), (2, [1, 0, 1])):
        board.wiring.keys = down
        assert execute(board, "print([key() for key in keys])") == levels
    assert execute(board, "print([Pin(25, Pin.OUT, value=v)() for v in (1, 0)])") == [1, 0]


@on_a_copy
def test_the_uart_flags_damaged_and_lost_characters(board):
    line = board.wiring.rs485
    line.format = LineFormat(115200)
    drain = "print([mem32[0x40034000] for _ in range(40) if not mem32[0x40034018] & 16])"
    execute(board, "UART(0, 115200); mem32[0x40034038] = 0")
    board.run_until(line.send(board.now_ns, bytes(range(40))))
    assert execute(board, drain) == list(range(32))
    board.run_until(line.send(line.send(board.now_ns, b"ab"), b"c", damaged=True))
    assert execute(board, drain) == [0x800 | 97, 98, 0x100 | 99]


@on_a_copy
def test_machine_uart_sends_in_time_and_hears_its_echo(board):
    line = board.wiring.rs485
    line.format, line.echo = LineFormat(115200, parity=2), True
    heard = execute(
        board,
        """
        uart, driver = UART(0, 115200, parity=0), Pin(6, Pin.OUT, value=1)
        uart.write(bytes(range(70)))
        while not uart.txdone(): pass
        driver(0)
        time.sleep_ms(1)
        print(uart.read())
        """,
    )
    (sent,) = line.from_unit
    assert sent.data == heard == bytes(range(70))
    assert sent.end_ns - sent.start_ns == pytest.approx(70 * 11e9 / 115200, rel=1e-3)
    assert 0 <= sent.driver_off_ns - sent.end_ns < 100_000


@on_a_copy
def test_bits_that_pio_sends_are_decoded_unless_their_parity_is_wrong(board):
    line = board.wiring.rs485
    line.format = LineFormat(19200, parity=1)
    good, bad = 0b1_1_01010101_0, 0b1_0_01010101_0
    execute(
        board,
        f"""
        from programs import transmitter
        sm = rp2.StateMachine(1, transmitter, freq=32 * 19200, out_base=Pin(0), sideset_base=Pin(6))
        sm.active(True)
        sm.put(21); sm.put({good << 11 | bad})
        time.sleep_ms(2)
        """,
    )
    (sent,) = line.from_unit
    assert sent.data == b"\x55"
    assert sent.driver_off_ns - sent.driver_on_ns == pytest.approx(23e9 / 19200, abs=15_000)


@on_a_copy
def test_i2c_takes_nine_bit_times_for_a_byte_and_recovers_from_a_stuck_bus(board):
    board.wiring.eeprom.memory[5:8] = b"abc"
    data, duration_us = execute(
        board,
        """
        bus = I2C(0, sda=4, scl=5, freq=100_000, timeout=20_000)
        def attempt(address):
            try: return bus.writeto(address, b"\\x01\\x23")
            except OSError as error: return -error.errno
        data = bus.readfrom_mem(0x50, 5, 3, addrsize=16)
        began = time.ticks_us(); bus.readfrom(0x50, 100); print((data, time.ticks_us() - began))
        """,
    )
    assert data == b"abc"
    assert duration_us == pytest.approx(101 * 90, rel=0.1)
    assert execute(board, "print(attempt(0x61))") == -5  # EIO
    board.wiring.i2c.held_low = True
    assert execute(board, "print((attempt(0x60), Pin(4)()))") == (-110, 0)  # ETIMEDOUT
    execute(board, "bus = I2C(0, sda=4, scl=5, freq=100_000)")
    board.wiring.i2c.held_low = False
    run_for(board, 1)
    assert board.wiring.dac.code is None
    assert execute(board, "print(attempt(0x60))") == 2
    assert board.wiring.dac.code == 0x123


@on_a_copy
def test_the_watchdog_releases_the_pins_and_only_a_power_cut_clears_its_scratch(board):
    start(board, "mem32[0x4005800C] = 77; Pin(10, Pin.OUT); WDT(timeout=10); Pin(10)(1)")
    run_for(board, 20)
    (on_ns, on), (off_ns, off) = board.wiring.relay_changes
    assert (on, off, board.resets) == (4, 0, 1)
    assert off_ns - on_ns == pytest.approx(10 * MS, abs=100_000)
    state = "print((mem32[0x4005800C], reset_cause() == WDT_RESET))"
    reach_prompt(board)
    assert execute(board, state) == (77, True)
    start(board, "reset()")
    reach_prompt(board)
    assert board.resets == 2
    board.power_cycle()
    reach_prompt(board)
    assert execute(board, state) == (0, False)


@on_a_copy
def test_flash_writes_are_counted_take_their_time_and_outlast_a_power_cut(board):
    board.flash.erase_ns = 45 * MS
    began_ns = board.now_ns
    execute(board, "rp2.Flash().ioctl(6, 300)")
    assert board.flash.writes == 1
    assert board.now_ns - began_ns == pytest.approx(46 * MS, abs=MS)
    text = "0123456789" * 200  # more than the console's buffers hold
    execute(board, f"with open('note', 'w') as file: file.write('{text}')")
    board.power_cycle()
    assert board.files()["note"] == text.encode()


@on_a_copy
def test_the_heap_reads_as_micropython_reports_it(board):
    execute(board, "Pin(8, Pin.OUT); gc.collect()")
    start(board, "kept = bytearray(9000); used = gc.mem_alloc(); Pin(8)(1); time.sleep_ms(9)")
    while not board.wiring.relays:
        assert board.now_ns < 1000 * MS
        run_for(board, 1)
    used, allocated = board.heap_used_bytes(), board.heap_allocated_bytes()
    run_for(board, 12)
    assert used == execute(board, "print(used)")
    assert 9000 < allocated < 12000


@on_a_copy
def test_the_console_is_served_on_a_terminal(board):
    heard = bytearray()
    terminal = []

    def opened(path):
        terminal.append(os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK))
        os.write(terminal[0], b"print(6 * 7)\x04")

    def finished():
        if select.select(terminal, [], [], 0)[0]:
            heard.extend(os.read(terminal[0], 100))
        return heard.endswith(b">") or board.now_ns > 1000 * MS

    serve_console(board, opened, finished)
    assert heard == b"OK42\r\n\x04\x04>"


def test_a_fork_leaves_the_board_alone_and_passes_back_its_outcome(board):
    before_ns = board.now_ns
    assert forked(board, lambda copy: execute(copy, "print(1 + 1)")) == 2
    assert board.now_ns == before_ns
    with pytest.raises(ZeroDivisionError):
        forked(board, lambda copy: 1 / 0)


@pytest.mark.parametrize(("lines", "misses"), [(2, 0), (3, 3)])
def test_a_set_of_the_flash_cache_holds_two_lines_and_a_miss_takes_80_cycles(board, lines, misses):
    source = f"""
        @micropython.viper
        def sweep(rounds: int):
            for _ in range(rounds):
                for line in range({lines}):
                    _word = ptr32(0x10080000 + 8192 * line)[0]

        began = time.ticks_us()
        sweep(2000)
        print(time.ticks_diff(time.ticks_us(), began))
    """

    def scenario(board):
        without_us = execute(board, source)
        board.model_flash_cache()
        return (execute(board, source) - without_us) * 125 / 2000

    assert forked(board, scenario) == pytest.approx(80 * misses, abs=10)


@pytest.mark.skipif(not image.find_image("pico-w"), reason=image.missing("pico-w"))
def test_a_pico_w_finds_its_files(tmp_path):
    (tmp_path / "main.py").write_text("import os\nopen('new', 'w').close()\n")
    board = EmulatedPico(tmp_path, console=True, model="pico-w")
    enter_raw_prompt(board)
    assert "Pico W" in execute(board, "print(repr(os.uname().machine))")
    assert sorted(board.files()) == ["main.py", "new"]
