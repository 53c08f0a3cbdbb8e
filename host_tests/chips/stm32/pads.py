"""The pins on the pyboard's edge, and what each can be connected to inside the chip."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from host_tests.chips.stm32.peripheral import ChipError, held
from utach_tools.virtual.wiring import Voltage
from utach_tools.virtual.wiring.square import Trace

if TYPE_CHECKING:
    from host_tests.chips.stm32.chip import Chip

IN, OUT, ALT, ANALOG, OPEN_DRAIN, ALT_OPEN_DRAIN = 0, 1, 2, 3, 17, 18
PULL_UP, PULL_DOWN = 1, 2

# From MicroPython's PYBV11/pins.csv and stm32f405_af.csv, for the peripherals that are modelled:
# the chip's name, the ADC's channel, and the alternate functions.
PINS: dict[str, tuple[str, int | None, dict[int, str]]] = {
    "X1": ("PA0", 0, {1: "TIM2_CH1", 2: "TIM5_CH1"}),
    "X2": ("PA1", 1, {1: "TIM2_CH2", 2: "TIM5_CH2"}),
    "X3": ("PA2", 2, {1: "TIM2_CH3", 2: "TIM5_CH3", 7: "USART2_TX"}),
    "X4": ("PA3", 3, {1: "TIM2_CH4", 2: "TIM5_CH4", 7: "USART2_RX"}),
    "X5": ("PA4", 4, {}),
    "X6": ("PA5", 5, {1: "TIM2_CH1"}),
    "X7": ("PA6", 6, {2: "TIM3_CH1"}),
    "X8": ("PA7", 7, {2: "TIM3_CH2"}),
    "X9": ("PB6", None, {2: "TIM4_CH1"}),
    "X10": ("PB7", None, {2: "TIM4_CH2"}),
    "X11": ("PC4", 14, {}),
    "X12": ("PC5", 15, {}),
    "X19": ("PC0", 10, {}),
    "X20": ("PC1", 11, {}),
    "X21": ("PC2", 12, {}),
    "X22": ("PC3", 13, {}),
    "Y1": ("PC6", None, {2: "TIM3_CH1", 3: "TIM8_CH1"}),
    "Y2": ("PC7", None, {2: "TIM3_CH2", 3: "TIM8_CH2"}),
    "Y3": ("PB8", None, {2: "TIM4_CH3"}),
    "Y4": ("PB9", None, {2: "TIM4_CH4"}),
    "Y5": ("PB12", None, {}),
    "Y6": ("PB13", None, {}),
    "Y7": ("PB14", None, {9: "TIM12_CH1"}),
    "Y8": ("PB15", None, {9: "TIM12_CH2"}),
    "Y9": ("PB10", None, {1: "TIM2_CH3", 4: "I2C2_SCL"}),
    "Y10": ("PB11", None, {1: "TIM2_CH4", 4: "I2C2_SDA"}),
    "Y11": ("PB0", 8, {2: "TIM3_CH3"}),
    "Y12": ("PB1", 9, {2: "TIM3_CH4"}),
    "LED_GREEN": ("PA14", None, {}),
    "LED_YELLOW": ("PA15", None, {1: "TIM2_CH1"}),
    "LED_BLUE": ("PB4", None, {2: "TIM3_CH1"}),
}


class Pad:
    def __init__(self, chip: "Chip", name: str) -> None:
        self.name = name
        self.chip_name, self.adc_channel, self.functions = PINS[name]
        self.mode = IN
        self.function: str | None = None
        # What the board has wired to it.
        self.signal: Trace | None = None
        self.voltage: Voltage | None = None
        self.grounded: Callable[[], object] = lambda: False
        self.load: Callable[[Trace], None] = lambda trace: None
        self._chip = chip
        self.pull: int | None = None
        self._latch = False
        self.output: Trace | None = None

    def configure(self, mode: int, pull: int | None, alt: int, latch: bool | None) -> None:
        alternate = mode in (ALT, ALT_OPEN_DRAIN)
        if alternate and alt not in self.functions:
            raise ChipError(f"{self.name} has no alternate function {alt} that is modelled")
        self.mode, self.pull = mode, pull
        self.function = self.functions[alt] if alternate else None
        self._latch = self._latch if latch is None else latch
        self.refresh()

    def latch(self, high: bool) -> None:
        if high != self._latch:
            self._latch = high
            self.refresh()

    def refresh(self) -> None:
        if self.mode in (OUT, OPEN_DRAIN):
            self.output = held(self._latch)
        else:
            self.output = self._chip.outputs.get(self.function or "")
        self.load(self.output or held(self.pull == PULL_UP))

    def sensed(self) -> bool | None:
        """Return the level, or None while it floats."""
        if trace := self.output or self.signal:
            return trace.count(self._chip.now_ns) % 2 == 1
        if self.grounded():
            return False
        return self.pull == PULL_UP if self.pull else None

    def level(self) -> bool:
        if (level := self.sensed()) is None:
            raise ChipError(f"{self.name} is read while it floats")
        return level
