"""The timers (chapters 17 to 20): counting up, encoder, capture, one pulse, toggle, and links."""

from fractions import Fraction
from typing import TYPE_CHECKING, ClassVar

from host_tests.chips.stm32.encoder import Encoder, FilteredInput
from host_tests.chips.stm32.peripheral import APB1_HZ, APB2_HZ, NS_PER_S, Peripheral, held, ns_of
from utach_tools.virtual.wiring.square import Periodic, Recorded, Trace

if TYPE_CHECKING:
    from host_tests.chips.stm32.chip import Chip

# Table 98: the master on each of ITR0 to ITR3.
_MASTERS = {
    "TIM2": ("TIM1", "TIM8", "TIM3", "TIM4"),
    "TIM3": ("TIM1", "TIM2", "TIM5", "TIM4"),
    "TIM4": ("TIM1", "TIM2", "TIM3", "TIM8"),
    "TIM5": ("TIM2", "TIM3", "TIM4", "TIM8"),
}
_BASIC = {"CR1", "CR2", "DIER", "SR", "EGR", "CNT", "PSC", "ARR"}
_PRESENT = {
    "TIM7": _BASIC,
    "TIM8": _BASIC,  # of its channels nothing is modelled
    "TIM12": _BASIC - {"CR2", "DIER"} | {"CCMR1", "CCER", "CCR1", "CCR2"},
}
_CEN, _OPM, _DIR, _UDE = 1, 8, 0x10, 0x100
_CC3DE = 0x800
_CC1IF, _CC2IF = 2, 4
_INTERNAL, _ENCODER, _EXTERNAL = 0, 3, 7  # SMS
_UPDATE, _COMPARE_PULSE = 2, 3  # MMS
_OUTPUT, _OWN_PIN, _TRC = 0, 1, 3  # CCxS
_TOGGLE, _PWM_2 = 3, 7  # OCxM


class Timer(Peripheral):
    REGISTERS: ClassVar = {
        0x00: ("CR1", 0x309),
        0x04: ("CR2", 0x70),
        0x08: ("SMCR", 0x37),
        0x0C: ("DIER", _UDE | _CC3DE),
        0x10: ("SR", 0),
        0x14: ("EGR", 1),
        0x18: ("CCMR1", 0xF3F3),
        0x1C: ("CCMR2", 0x7073),
        0x20: ("CCER", 0x1111),
        0x24: ("CNT", 0xFFFFFFFF),
        0x28: ("PSC", 0xFFFF),
        0x2C: ("ARR", 0xFFFFFFFF),
        **{0x30 + 4 * channel: (f"CCR{channel}", 0xFFFFFFFF) for channel in range(1, 5)},
    }

    def __init__(self, chip: "Chip", name: str) -> None:
        self.hz = 2 * (APB2_HZ if name == "TIM8" else APB1_HZ)  # section 7.2
        self.encoder: Encoder | None = None
        self._top = 0xFFFFFFFF if name in ("TIM2", "TIM5") else 0xFFFF
        self._master: Timer | None = None
        super().__init__(chip, name)

    def reset(self) -> None:
        super().reset()
        self.values["ARR"] = self._top
        self.values = {
            name: value
            for name, value in self.values.items()
            if name in _PRESENT.get(self.name, self.values)
        }
        self.encoder = self._master = None
        self._mode = _INTERNAL
        self._divider = 1  # PSC + 1, as of the last update
        self._cycle = 0  # of the counter's last step
        for channel in range(1, 5):
            self.chip.drive(f"{self.name}_CH{channel}", None)

    def catch_up(self) -> None:
        now_ns = self.chip.now_ns
        if self._master:
            self._master.catch_up()
        if self.encoder:
            if now_ns >= self.encoder.due_ns:
                self._decode(self.encoder)
        elif self._mode == _INTERNAL and self.values["CR1"] & _CEN:
            self._count_to(now_ns)

    def freeze(self, duration_ns: int) -> None:
        """Stand still for the time that comes, as under a debugger."""
        self._cycle += duration_ns * self.hz // NS_PER_S

    def read(self, register: str) -> int:
        if register == "CR1" and self.encoder:
            return self.values["CR1"] | _DIR * self.encoder.down
        return self.values[register]

    def write(self, register: str, value: int) -> None:
        values = self.values
        self.require(value <= self._top, f"{value} does not fit {register}")
        if register == "SMCR" and self._mode != _INTERNAL:
            self.require(not (value ^ values["SMCR"]) & 0x70, "TS is changed while it is in use")
        if register == "CCMR1" and values["CCER"] & 0x11:
            self.require(not (value ^ values["CCMR1"]) & 0x303, "CCxS is changed while CCxE is set")
        if register == "EGR" or not values["CR1"] & _CEN:
            self._cycle = self.chip.now_ns * self.hz // NS_PER_S
        if register == "EGR":
            values["CNT"], self._divider = 0, values["PSC"] + 1
            self._update(self._cycle, 1, 1)
        else:
            values[register] = value
        if register != "SR":
            self._rewire()

    def _rewire(self) -> None:
        values = self.values
        control = values.get("SMCR", 0)
        self._mode = control & 7
        self.require(self._mode in (_INTERNAL, _ENCODER, _EXTERNAL), "that SMS is not modelled")
        if values["CR1"] & _CEN:
            self.require(self._divider == values["PSC"] + 1, "PSC needs an update to take effect")
            self.require(values["CNT"] <= values["ARR"], "the counter is past ARR")
        self._master = None
        if self._mode == _EXTERNAL or self._channel(1) & 3 == _TRC:
            master = _MASTERS[self.name][control >> 4]
            self.require(master in self.chip.timers, f"its master {master} is not modelled")
            self._master = self.chip.timers[master]
        if self._mode == _ENCODER and values["CR1"] & _CEN:
            self.encoder = self.encoder or Encoder(
                self._input(1), self._input(2), self.chip.wiring.square.steady
            )
            for channel, filtered in enumerate(self.encoder.inputs, 1):
                filtered.set_filter(self._channel(channel) >> 4, 1 << (values["CR1"] >> 8))
            self.encoder.due_ns = 0
        else:
            self.encoder = None
        for channel in range(1, 5):
            if self._enabled(channel) and self._channel(channel) & 3 == _OUTPUT:
                self.chip.pad_of(f"{self.name}_CH{channel}")
                self.chip.drive(f"{self.name}_CH{channel}", self._output(channel))

    def _channel(self, channel: int) -> int:
        return self.values.get(f"CCMR{(channel + 1) // 2}", 0) >> 8 * (1 - channel % 2) & 0xFF

    def _enabled(self, channel: int) -> bool:
        return bool(self.values.get("CCER", 0) >> 4 * (channel - 1) & 1)

    def _input(self, channel: int) -> FilteredInput:
        self.require(self._channel(channel) & 3 == _OWN_PIN, "an encoder needs CCxS = 01")
        pad = self.chip.pad_of(f"{self.name}_CH{channel}")
        return FilteredInput(pad.signal or held(pad.level()), self.chip.now_ns, self.hz)

    def _output(self, channel: int) -> Trace:
        """Return what the output does from now on, if nothing more is written."""
        values = self.values
        count, match, period = values["CNT"], values[f"CCR{channel}"], values["ARR"] + 1
        mode, running = self._channel(channel) >> 4, values["CR1"] & _CEN

        def after_ns(steps: int) -> Fraction:
            return Fraction((self._cycle + steps * self._divider) * NS_PER_S, self.hz)

        if mode == _PWM_2:
            if not running or match >= period:
                return held(count >= match)
            self.require(values["CR1"] & _OPM and match, "PWM is modelled only as one pulse")
            rise_ns = int(after_ns(match - count)) if count < match else -1
            return Recorded([rise_ns, int(after_ns(period - count))])
        self.require(mode == _TOGGLE, f"output mode {mode} is not modelled")
        before = self.chip.outputs.get(f"{self.name}_CH{channel}") or held(False)
        high = before.count(self.chip.now_ns) % 2 == 1
        if not running or match >= period:
            return held(high)
        rise_ns_exact = after_ns(((match - count) % period or period) - period * high)
        return Periodic(rise_ns_exact, after_ns(2 * period) - after_ns(0), Fraction(1, 2))

    def _count_to(self, time_ns: int) -> None:
        values = self.values
        steps = (time_ns * self.hz // NS_PER_S - self._cycle) // self._divider
        if steps <= 0:
            return
        period = values["ARR"] + 1
        first_update = self._cycle + (period - values["CNT"]) * self._divider
        updates, values["CNT"] = divmod(values["CNT"] + steps, period)
        self._cycle += steps * self._divider
        if updates and values["CR1"] & _OPM:
            updates, values["CNT"] = 1, 0
            values["CR1"] &= ~_CEN
        if updates:
            self._update(first_update, period * self._divider, updates)

    def _update(self, first_cycle: int, apart_cycles: int, count: int) -> None:
        if self.values.get("CR2", 0) >> 4 == _UPDATE:
            cycles = range(first_cycle, first_cycle + count * apart_cycles, apart_cycles)
            self.chip.adc.trigger(self.name, cycles, self.hz)
        for number in range(count if self.values.get("DIER", 0) & _UDE else 0):
            if not (stream := self.chip.streams.get(f"{self.name}_UP")):
                break
            time_ns = ns_of(first_cycle + number * apart_cycles, self.hz)
            self.chip.write_by_dma(time_ns, stream.address, stream.fetch())

    def _decode(self, encoder: Encoder) -> None:
        values = self.values
        counts, rises, rises_ns, b_rises = encoder.run(self.chip.now_ns)
        values["CNT"] = (values["CNT"] + counts) % (values["ARR"] + 1)
        if b_rises and self._enabled(2):
            values["SR"] |= _CC2IF
        if rises and self._enabled(1):
            values["SR"] |= _CC1IF
            if values["CR2"] >> 4 == _COMPARE_PULSE:
                for slave in self.chip.timers.values():
                    if slave._master is self:
                        slave._take_triggers(rises, rises_ns)

    def _take_triggers(self, count: int, times_ns: list[int]) -> None:
        """Only the last of the triggers have their times given."""
        values = self.values
        captured = []
        if values["CR1"] & _CEN and self._mode == _EXTERNAL:
            self.require(self._divider == 1, "a prescaled external clock is not modelled")
            values["CNT"] = (values["CNT"] + count) % (values["ARR"] + 1)
        elif values["CR1"] & _CEN:
            for time_ns in times_ns:
                self._count_to(time_ns)
                captured.append(values["CNT"])
        if self._enabled(1) and self._channel(1) & 3 == _TRC:
            values["CCR1"] = values["CNT"]
        if self._enabled(3) and self._channel(3) & 3 == _TRC:
            values["CCR3"] = values["CNT"]
            stream = self.chip.stream_of(f"{self.name}_CH3", self, "CCR3")
            if stream and values["DIER"] & _CC3DE:
                stream.store(captured, count)
