"""The model refuses what the chip would. Addresses and bits are those of the manual."""

import pytest

from host_tests.chips.stm32.chip import Chip
from host_tests.chips.stm32.interpreter import PWRON_RESET, Interpreter
from host_tests.chips.stm32.pads import ALT, ALT_OPEN_DRAIN, ANALOG, PULL_UP
from host_tests.chips.stm32.peripheral import ChipError, ChipReset
from utach_tools.virtual.wiring import Wiring, steady

AHB1ENR, APB1ENR, APB2ENR = 0x40023830, 0x40023840, 0x40023844
TIM2, TIM3, TIM5, TIM7, TIM8 = 0x40000000, 0x40000400, 0x40000C00, 0x40001400, 0x40010400
WWDG, USART2, I2C2, ADC1, BKP0R = 0x40002C00, 0x40004400, 0x40005800, 0x40012000, 0x40002850
STREAM5, STREAM6, DMA2_STREAM0 = 0x40026088, 0x400260A0, 0x40026410
BUFFER = 0x20000000
MS = 1_000_000

USART_PINS = [("X3", ALT, 7), ("X4", ALT, 7)]
I2C_PINS = [("Y9", ALT_OPEN_DRAIN, 4), ("Y10", ALT_OPEN_DRAIN, 4)]
USART_ON = [(USART2 + 8, 4375), (USART2 + 0x14, 0xC0), (USART2 + 0xC, 0x200C)]
I2C_ON = [(I2C2 + 4, 42), (I2C2 + 0x1C, 210), (I2C2, 1)]
ADC_ON = [(ADC1 + 8, 0x1E000301), (TIM8 + 4, 0x20), (TIM8 + 0x2C, 839), (TIM8, 1)]
ADC_CLOCK = (ADC1 + 0x304, 0x10000)


def stream(base, control, register=USART2 + 4, count=16):
    return [(base + 4, count), (base + 8, register), (base + 12, BUFFER), (base, control | 1)]


@pytest.fixture
def chip():
    chip = Chip(Wiring())
    for register, clocks in ((AHB1ENR, 3 << 21), (APB1ENR, 0x1042086F), (APB2ENR, 0x102)):
        chip.write(register, clocks)
    chip.address_of(bytearray(16))
    return chip


def do(chip, steps):
    for step in steps:
        if len(step) == 2:
            chip.write(*step)
        else:
            chip.pads[step[0]].configure(step[1], PULL_UP, step[2], None)
    chip.now_ns += MS
    chip.look_again()
    chip.catch_up()


REFUSALS = {
    "TIM2 has no clock": [(APB1ENR, 0), (TIM2, 1)],
    "DMA1 has no clock": [(AHB1ENR, 0), (STREAM5, 0)],
    "no register is modelled at 0x40000054": [(TIM2 + 0x54, 0)],
    "no register is modelled at 0x40001434": [(TIM7 + 0x34, 0)],
    "bits 0x1 of DIER": [(TIM2 + 0xC, 1)],
    "X7 has no alternate function 1": [("X7", ALT, 1)],
    "USART2_TX is in use, and 0 pins": [("X3", ALT, 1), ("X4", ALT, 7), *USART_ON],
    "TIM3_CH1 is in use, and 2 pins": [
        *(("X7", ALT, 2), ("Y1", ALT, 2), (TIM3 + 0x18, 0x101), (TIM3 + 8, 3), (TIM3, 1))
    ],
    "65536 does not fit ARR": [(TIM3 + 0x2C, 0x10000)],
    "PSC needs an update": [(TIM3 + 0x28, 9), (TIM3, 1)],
    "TS is changed while it is in use": [(TIM2 + 8, 0x27), (TIM2 + 8, 0x37)],
    "CCxS is changed": [(TIM5 + 0x18, 3), (TIM5 + 0x20, 1), (TIM5 + 0x18, 1)],
    "its master TIM1 is not modelled": [(TIM2 + 8, 7)],
    "no modelled request on channel 3": stream(STREAM5, 3 << 25),
    "S5NDTR is written while enabled": [*stream(STREAM5, 4 << 25), (STREAM5 + 4, 1)],
    "with its flags set": [*stream(STREAM5, 4 << 25), (STREAM5, 0), (STREAM5, 4 << 25 | 1)],
    "it reaches only APB1": stream(STREAM5, 4 << 25, ADC1 + 0x4C),
    "17 bytes at 0x20000000": stream(STREAM5, 4 << 25 | 0x400, count=17),
    "does not point at DR": [*USART_PINS, *USART_ON, *stream(STREAM6, 4 << 25 | 0x40, USART2)],
    "runs the wrong way": [*USART_PINS, *USART_ON, *stream(STREAM6, 4 << 25)],
    "bits 0x10000 of BRR": [(USART2 + 8, 42_000_000 // 600)],
    "not 8 data bits": [*USART_PINS, USART_ON[0], (USART2 + 0xC, 0x240C)],
    "Y9 is not open drain": [("Y9", ALT, 4), I2C_PINS[1], *I2C_ON, (I2C2, 0x101)],
    "faster than 100 kHz": [*I2C_PINS, (I2C2 + 4, 42), (I2C2 + 0x1C, 209), (I2C2, 0x101)],
    "CCR is written while it is enabled": [*I2C_ON, (I2C2 + 0x1C, 300)],
    "CR1 is written too early": [*I2C_PINS, *I2C_ON, (I2C2, 0x101), (I2C2, 0x201)],
    "DR is written before SB": [*I2C_PINS, *I2C_ON, (I2C2, 0x101), (I2C2 + 0x10, 0xA0)],
    "clock is over 36 MHz": ADC_ON,
    "started before it has finished": [ADC_CLOCK, (ADC1 + 0x10, 7), *ADC_ON],
    "X1 is not in analog mode": [ADC_CLOCK, *ADC_ON],
    "write-protected": [(BKP0R, 1)],
}


@pytest.mark.parametrize("complaint", REFUSALS)
def test_the_model_refuses(chip, complaint):
    with pytest.raises(ChipError, match=complaint):
        do(chip, REFUSALS[complaint])


@pytest.mark.parametrize(("trigger", "edges"), [(0x20, 10), (0x30, 0), (0x10, 0)])
def test_tim2_counts_the_captures_of_tim3_only_on_itr2(chip, trigger, edges):
    chip.pads["X7"].signal, chip.pads["X8"].signal = chip.wiring.square.a, chip.wiring.square.b
    encoder = [(TIM3 + 0x18, 0x101), (TIM3 + 8, 3), (TIM3 + 4, 0x30), (TIM3 + 0x20, 1), (TIM3, 1)]
    do(chip, [("X7", ALT, 2), ("X8", ALT, 2), *encoder, (TIM2 + 8, trigger | 7), (TIM2, 1)])
    chip.wiring.square.turn(chip.now_ns, 10_000)
    do(chip, [])
    assert (chip.read(TIM2 + 0x24), chip.read(TIM3 + 0x24)) == (edges, 40)


def test_the_adc_overruns_when_no_stream_serves_it(chip):
    chip.pads["X1"].voltage = steady(1)
    served = stream(DMA2_STREAM0, 0x2D00, ADC1 + 0x4C, 8)
    do(chip, [("X1", ANALOG, -1), ADC_CLOCK, *served, *ADC_ON])
    assert (chip.read(ADC1), list(chip.ram(BUFFER, 16).cast("H"))) == (0, [1241] * 8)
    do(chip, [(DMA2_STREAM0, 0)])
    assert chip.read(ADC1) == 0x20


def test_the_watchdog_cannot_be_stopped_by_its_own_register(chip):
    do(chip, [(WWDG + 4, 0x1FF), (WWDG, 0xFF), (WWDG, 0x7F)])
    chip.now_ns += 47 * MS
    chip.catch_up()
    with pytest.raises(ChipReset):
        chip.now_ns += 2 * MS
        chip.catch_up()


def test_a_floating_pin_cannot_be_read(chip):
    with pytest.raises(ChipError, match="X1 is read while it floats"):
        chip.pads["X1"].level()


def test_a_locked_heap_refuses_a_big_integer_however_it_is_made(chip):
    interpreter = Interpreter(chip, PWRON_RESET)
    stm, viper = interpreter.load("stm"), interpreter.load("micropython").viper
    reload_register = stm.TIM2 + stm.TIM_ARR
    stm.mem32[reload_register] = 1 << 30
    interpreter.heap_locked = True
    for make in (lambda: stm.TIM2 + 4, lambda: stm.mem32[reload_register], viper(lambda: 1 << 30)):
        with pytest.raises(ChipError, match="no small int"):
            make()
