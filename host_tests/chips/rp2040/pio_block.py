"""A PIO block at its registers (RP2040 data sheet, section 3.7). It runs only when told to."""

from collections.abc import Callable, Sequence

from host_tests.chips.rp2040.pio_machine import NEVER, Input, Machine
from host_tests.chips.rp2040.registers import CYCLE_NS, Registers
from utach_tools.virtual.wiring.square import Trace

CTRL, FSTAT, FDEBUG, FLEVEL, TXF, RXF, IRQ = 0x00, 0x04, 0x08, 0x0C, 0x10, 0x20, 0x30
DBG_PADOUT, DBG_PADOE, INSTR_MEM, SM0, SM_STRIDE = 0x3C, 0x40, 0x48, 0xC8, 0x18
CLKDIV, EXECCTRL, SHIFTCTRL, ADDR, INSTR, PINCTRL = range(0, SM_STRIDE, 4)
_SM_END = SM0 + 4 * SM_STRIDE
_AT_RESET = {CLKDIV: 0x10000, EXECCTRL: 0x1F000, SHIFTCTRL: 0xC0000, PINCTRL: 0x1400_0000}


class PioBlock(Registers):
    def __init__(
        self,
        read_input: Input,
        pins_changed: Callable[[int, int], None],
        request_dma: Callable[[int, bool], None],
    ) -> None:
        """pins_changed gets a cycle and a mask; request_dma gets 0-3 for TX, 4-7 for RX."""
        super().__init__()
        self._read_input = read_input
        self._pins_changed = pins_changed
        self._request_dma = request_dma
        self.cycle = self.pin_values = self.pin_directions = 0
        self.reset()

    def reset(self) -> None:
        self.stored = {
            SM0 + index * SM_STRIDE + register: value
            for index in range(4)
            for register, value in _AT_RESET.items()
        }
        self.memory = [0] * 32
        self.state_machines = [Machine(self, index, self._read_input) for index in range(4)]
        self.running: list[Machine] = []
        for directions in (1, 0):
            self.drive(self.cycle, -1, 0, directions)
        for index in range(4):
            self.fifo_moved(index)

    def drive(self, cycle: int, mask: int, value: int, directions: int) -> bool:
        changed = ((self.pin_directions if directions else self.pin_values) ^ value) & mask
        if not changed:
            return False
        if directions:
            self.pin_directions ^= changed
        else:
            self.pin_values ^= changed
        self._pins_changed(cycle, changed)
        return True

    def fifo_moved(self, index: int) -> None:
        machine = self.state_machines[index]
        self._request_dma(index, len(machine.tx) < machine.tx_depth)
        self._request_dma(4 + index, bool(machine.rx))

    def read_uint32(self, offset: int) -> int:
        if RXF <= offset < IRQ:
            index = offset - RXF >> 2
            fifo = self.state_machines[index].rx
            word = fifo.popleft() if fifo else 0
            self._request_dma(4 + index, bool(fifo))
            return word
        if SM0 <= offset < _SM_END:
            index, register = divmod(offset - SM0, SM_STRIDE)
            machine = self.state_machines[index]
            if register in (ADDR, INSTR):
                return machine.pc if register == ADDR else self.memory[machine.pc]
            if register == EXECCTRL and machine.forced is not None:
                return self.stored[offset] | 1 << 31
        elif offset in (FSTAT, FDEBUG, FLEVEL):
            stride = 8 if offset == FLEVEL else 1
            return sum(_status(m, offset) << i * stride for i, m in enumerate(self.state_machines))
        elif offset in (DBG_PADOUT, DBG_PADOE):
            return self.pin_values if offset == DBG_PADOUT else self.pin_directions
        return super().read_uint32(offset)

    def write_uint32(self, offset: int, value: int) -> None:
        if offset == CTRL:
            self._control(value)
        elif offset == FDEBUG:
            for index, machine in enumerate(self.state_machines):
                machine.stalls &= ~(value >> index)
        elif TXF <= offset < RXF:
            index = offset - TXF >> 2
            machine = self.state_machines[index]
            if len(machine.tx) < machine.tx_depth:
                machine.tx.append(value)
            self.fifo_moved(index)
        elif INSTR_MEM <= offset < SM0:
            self.memory[offset - INSTR_MEM >> 2] = value & 0xFFFF
        elif SM0 <= offset < _SM_END:
            self._write_machine(*divmod(offset - SM0, SM_STRIDE), value)
        elif offset != IRQ:
            super().write_uint32(offset, value)

    def _control(self, value: int) -> None:
        for index, machine in enumerate(self.state_machines):
            if value >> index & 0x10:
                machine.isr = machine.isr_count = 0
                machine.osr_count, machine.forced = 32, None
            if value >> index & 0x100 or machine not in self.running:
                machine.start_clock(self.cycle)
        self.stored[CTRL] = value & 15
        self.running = [m for index, m in enumerate(self.state_machines) if value >> index & 1]

    def _write_machine(self, index: int, register: int, value: int) -> None:
        machine, base = self.state_machines[index], SM0 + index * SM_STRIDE
        if register == INSTR:
            machine.execute(value & 0xFFFF, self.cycle, machine in self.running)
            return
        if register == SHIFTCTRL and (value ^ self.stored[base + register]) >> 30:
            machine.rx.clear()
            machine.tx.clear()
        self.stored[base + register] = value
        machine.divider = (self.stored[base + CLKDIV] >> 8) or 1 << 24
        machine.configure(*(self.stored[base + each] for each in (EXECCTRL, SHIFTCTRL, PINCTRL)))
        self.fifo_moved(index)


def run_blocks(blocks: Sequence[PioBlock], until_cycle: int) -> None:
    """Machines that drive pins go first, so that the others find those pins' past complete."""
    running = [machine for block in blocks for machine in block.running]
    for machine in sorted(running, key=lambda machine: not machine.drives_pins):
        machine.run(until_cycle)
    for block in blocks:
        block.cycle = until_cycle


def read_trace(trace: Trace, cycle: int) -> tuple[int, int]:
    """Return the level at the start of a cycle, and the first cycle that may see another."""
    count = trace.count(cycle * CYCLE_NS)
    change_ns = trace.time_ns(count)
    return count & 1, NEVER if change_ns is None else -(-change_ns // CYCLE_NS)


def _status(machine: Machine, register: int) -> int:
    rx, tx = len(machine.rx), len(machine.tx)
    if register == FLEVEL:
        return rx << 4 | tx
    if register == FDEBUG:
        return machine.stalls
    return (
        (rx >= machine.rx_depth) | (not rx) << 8 | (tx >= machine.tx_depth) << 16 | (not tx) << 24
    )
