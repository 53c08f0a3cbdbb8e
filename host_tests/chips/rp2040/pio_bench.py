"""One PIO program on the emulator's PIO block, with no CPU and no image."""

from collections import deque

from host_tests.chips.rp2040 import pio_block as registers
from host_tests.chips.rp2040.pins import A_GPIO, B_GPIO
from host_tests.chips.rp2040.pio_assembler import Program
from host_tests.chips.rp2040.pio_block import SM0, PioBlock, read_trace, run_blocks
from host_tests.chips.rp2040.pio_machine import NEVER
from host_tests.chips.rp2040.registers import CYCLE_NS
from utach_tools.virtual.wiring.square import SquareSignal

_TX_REQUEST, _RX_REQUEST = 0, 4


class PioBench:
    """Like rp2.StateMachine, with DMA on both FIFOs. A is GPIO 2 and B is GPIO 3."""

    def __init__(
        self,
        program: Program,
        signal: SquareSignal | None = None,
        *,
        freq: float = 1e9 / CYCLE_NS,
        jmp_pin: int = 0,
        in_base: int = 0,
        out_base: int = 0,
        set_base: int = 0,
        sideset_base: int = 0,
    ) -> None:
        self.signal = signal or SquareSignal()
        self.words: list[int] = []  # all that was pushed
        self.pin_changes: list[tuple[int, int, int]] = []  # time in ns, GPIO, level
        self._unsent: deque[int] = deque()
        self.block = block = PioBlock(self._read_input, self._pins_changed, self._serve)
        for base, states in (
            (out_base, program.out_pins),
            (set_base, program.set_pins),
            (sideset_base, program.side_pins),
        ):
            for gpio, state in enumerate(states, base):
                block.pin_values |= (state & 1) << gpio
                block.pin_directions |= state >> 1 << gpio
        for address, word in enumerate(program.words):
            block.write_uint32(registers.INSTR_MEM + 4 * address, word)
        side_bits = len(program.side_pins) + (program.execctrl >> 30 & 1)
        pinctrl = out_base | set_base << 5 | sideset_base << 10 | in_base << 15
        pinctrl |= len(program.out_pins) << 20 | len(program.set_pins) << 26 | side_bits << 29
        block.write_uint32(SM0 + registers.PINCTRL, pinctrl)
        block.write_uint32(SM0 + registers.EXECCTRL, program.execctrl | jmp_pin << 24)
        block.write_uint32(SM0 + registers.SHIFTCTRL, program.shiftctrl)
        block.write_uint32(SM0 + registers.CLKDIV, int(256e9 / CYCLE_NS / freq) << 8)
        block.write_uint32(registers.CTRL, 1)

    @property
    def now_ns(self) -> int:
        return self.block.cycle * CYCLE_NS

    def put(self, *words: int) -> None:
        self._unsent.extend(words)
        self.block.fifo_moved(0)

    def exec(self, word: int) -> None:
        self.block.write_uint32(SM0 + registers.INSTR, word)

    def run_until(self, time_ns: int) -> None:
        run_blocks([self.block], max(self.block.cycle, time_ns // CYCLE_NS))

    def _serve(self, request: int, wanted: bool) -> None:
        if wanted and request == _RX_REQUEST:
            self.words.append(self.block.read_uint32(registers.RXF))
        elif wanted and request == _TX_REQUEST and self._unsent:
            self.block.write_uint32(registers.TXF, self._unsent.popleft())

    def _read_input(self, gpio: int, cycle: int) -> tuple[int, int]:
        if gpio not in (A_GPIO, B_GPIO):
            return 0, NEVER
        return read_trace(self.signal.a if gpio == A_GPIO else self.signal.b, cycle)

    def _pins_changed(self, cycle: int, mask: int) -> None:
        for gpio in range(32):
            if mask >> gpio & 1:
                self.pin_changes.append((cycle * CYCLE_NS, gpio, self.block.pin_values >> gpio & 1))
