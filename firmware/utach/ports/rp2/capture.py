"""Edges by PIO and DMA. The DMA's own transfer count is the count of edges."""

from array import array

import machine
import micropython
from micropython import const
from rp2 import StateMachine

from utach.ports.rp2.dma import EndlessDma
from utach.ports.rp2.programs import COUNTER_CYCLES_PER_TICK, counter, position

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from utach.viper import ptr32

_COUNTER_MACHINE = const(0)
_POSITION_MACHINE = const(4)
_PIO0_RXF0 = 0x50200020
_PIO1_RXF0 = 0x50300020
_DREQ_PIO0_RX0 = const(4)
_DREQ_PIO1_RX0 = const(12)
_FILTER_TURN_CYCLES = (4, 2)  # of each program's waiting loop, whose turns its OSR holds
_PULL = const(0x80A0)
_SET_X_0 = const(0xE020)
_STAMPS = const(256)
_COUNT_MASK = const(0xFFFFFF)
_WRAP = const(0x3FFFFFFF)

# Fields of the state that poll() keeps.
_COUNT_ADDRESS = const(0)
_STAMPS_ADDRESS = const(1)
_POSITION_ADDRESS = const(2)
_EDGES = const(3)
_POSITION = const(4)


class Capture:
    def __init__(self, board: "Any", ring: memoryview) -> None:
        self.tick_hz = machine.freq() // COUNTER_CYCLES_PER_TICK
        self.stamp = 0
        self.newest = 0
        self.sense = -1  # the PIO can only count down
        self.steps = 0
        pin_a = machine.Pin(board.INPUT_A, machine.Pin.IN, machine.Pin.PULL_UP)
        self.is_high = pin_a.value
        self._machines: Any = [StateMachine(_COUNTER_MACHINE, counter, jmp_pin=pin_a)]
        if board.INPUT_B is not None:
            pin_b = machine.Pin(board.INPUT_B, machine.Pin.IN, machine.Pin.PULL_UP)
            program = position(board.INPUT_A)
            decoder = StateMachine(_POSITION_MACHINE, program, jmp_pin=pin_a, in_base=pin_b)
            decoder.exec(_SET_X_0)  # a soft reset leaves the last count there
            self._machines.append(decoder)
        self._stamps = stamps = EndlessDma(_PIO0_RXF0, _DREQ_PIO0_RX0, 4, ring)
        self.stamps = stamps.ring
        self._position = counts = EndlessDma(
            _PIO1_RXF0, _DREQ_PIO1_RX0, 4, memoryview(bytearray(4))
        )
        self._state = array(
            "I", (stamps.count_address, stamps.ring_address, counts.ring_address, 0, 0)
        )

    def set_filter(self, min_pulse_us: int) -> None:
        # A little less, as a level of exactly the minimum must pass.
        cycles = max(0, min_pulse_us * (machine.freq() // 1_000_000) - 8)
        for state_machine, turn_cycles in zip(self._machines, _FILTER_TURN_CYCLES):
            state_machine.put(cycles // turn_cycles)
            state_machine.exec(_PULL)
            state_machine.active(True)

    @micropython.viper
    def poll(self) -> int:
        state = ptr32(self._state)
        count = ptr32(state[_COUNT_ADDRESS])
        left = count[0]
        edges = (0 - left - state[_EDGES]) & _COUNT_MASK
        if edges:
            newest = (0 - left - 1) & (_STAMPS - 1)
            stamp = ptr32(state[_STAMPS_ADDRESS])[newest]
            if (left - count[0]) & _COUNT_MASK >= _STAMPS - 1:
                return int(self.poll())  # an interrupt came between, and the ring was lapped
            state[_EDGES] = 0 - left
            self.stamp = (0 - stamp) & _WRAP
            self.newest = newest
        position = ptr32(state[_POSITION_ADDRESS])[0]
        self.steps = position - state[_POSITION]
        state[_POSITION] = position
        return int(edges)

    def close(self) -> None:
        for state_machine in self._machines:
            state_machine.active(False)
        self._stamps.close()
        self._position.close()
