"""For MicroPython on Unix: runs the port's viper code with the heap locked, and prints results.

Plain memory stands in for the registers, so each case sets those that lead down its path.
Standard input gives the names of the `stm` module and of the board file.
"""

import json
import sys
from array import array

import micropython
import uctypes

MEMORY = array("i", bytes(0x27000))


class Words:
    def __getitem__(self, address):
        return MEMORY[address - uctypes.addressof(MEMORY) >> 2]

    def __setitem__(self, address, value):
        MEMORY[address - uctypes.addressof(MEMORY) >> 2] = value


class Names:
    def __init__(self, names):
        for name, value in names.items():
            setattr(self, name, value)


class Pin:
    OUT = IN = ALT = ANALOG = OPEN_DRAIN = ALT_OPEN_DRAIN = PULL_UP = PULL_DOWN = 0

    def __init__(self, *settings, **named):
        pass

    def init(self, mode, pull, value=0, alt=0):
        pass

    def __call__(self, value=0):
        return 0

    def port(self):
        return 0

    pin = port


def main(names, board):
    shift = uctypes.addressof(MEMORY) - 0x40000000
    stm = Names({name: value + shift * (value >> 30) for name, value in names.items()})
    stm.mem32 = mem32 = Words()
    clocks = (168_000_000, 168_000_000, 42_000_000, 84_000_000)
    machine = {"Pin": Pin, "freq": lambda: clocks, "reset_cause": int, "PWRON_RESET": 0}
    memory = {"addressof": uctypes.addressof, "bytearray_at": lambda _, length: bytearray(length)}
    sys.modules.update(stm=stm, machine=Names(machine), uctypes=Names(memory))
    usb = {"setinterrupt": int, "init": lambda flow: None, "RTS": 1, "CTS": 2}
    sys.modules["pyb"] = Names({"USB_VCP": lambda: Names(usb)})
    from utach.ports.stm32.hardware import Hardware

    hardware = Hardware(Names(board))
    capture, line, i2c = hardware.capture, hardware.line, hardware.i2c
    line.configure(9600, 0, 1)
    hardware.adc.start(0, 200_000, 1024)
    hardware.system.start_watchdog()
    ring, frame, results = array("H", bytes(1024)), bytearray(16), array("i", bytes(4 * 12))

    micropython.heap_lock()
    mem32[stm.TIM2 + 0x24], mem32[stm.TIM5 + 0x34] = 10_000, -5
    mem32[stm.TIM3], mem32[stm.TIM3 + 0x10], mem32[stm.TIM3 + 0x24] = 0x11, 4, 3 - 40_000 & 0xFFFF
    results[0], results[1], results[2] = capture.poll(), capture.stamp, capture.steps
    mem32[stm.DMA1 + 0x8C], mem32[stm.USART2] = 256 - 3, 2
    results[3], results[4] = line.receive(ring, 511), ring[1]
    results[5] = line.room()
    mem32[stm.TIM4] = 0
    line.send(frame, 7)
    results[6], results[7] = mem32[stm.TIM4 + 0x2C], mem32[stm.DMA1 + 0xA4]
    mem32[stm.DMA2 + 0x14] = 1024 - 24
    results[8] = hardware.adc.written() & 1023
    hardware.system.feed_watchdog()
    mem32[stm.I2C2 + 0x14] = 1
    i2c.write(0x27, frame, 2)
    results[9] = mem32[stm.I2C2 + 0x10]
    mem32[stm.I2C2 + 0x14] = 2
    i2c.poll()
    mem32[stm.I2C2 + 0x14], mem32[stm.DMA1 + 0xBC] = 4, 0
    results[10] = i2c.poll()
    i2c.read(0x50, frame, 2)
    while not results[11]:  # no answer, so it clears the bus
        results[11] = i2c.poll()
    micropython.heap_unlock()
    print(json.dumps(list(results)))


if __name__ == "__main__":
    try:
        main(*json.load(sys.stdin))
    except MemoryError:
        micropython.heap_unlock()  # or it could not be printed
        raise
