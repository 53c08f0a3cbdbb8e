"""The PIO programs. The counter and the transmitter share one block; position has the other."""

import rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from rp2.asm_pio import *  # noqa: F403

COUNTER_CYCLES_PER_TICK = 2
TRANSMITTER_CYCLES_PER_BIT = 32


# fmt: off
@rp2.asm_pio(autopush=True, push_thresh=32)
def counter() -> None:
    """Push the time at each rising edge of the jump pin, once it has outlasted the filter.

    X is the clock. On every path every second instruction counts it down, by a jump to the next.
    """
    jmp("high")  # so that an input that starts high is no edge
    label("rose")
    jmp(x_dec, "a"); label("a"); mov(y, osr)
    label("hold_high")
    jmp(x_dec, "b"); label("b"); jmp(y_dec, "still_high?")
    jmp(x_dec, "c"); label("c"); in_(x, 32)
    label("high")
    jmp(x_dec, "d"); label("d"); jmp(pin, "high")
    jmp(x_dec, "e"); label("e"); mov(y, osr)
    label("hold_low")
    jmp(x_dec, "f"); label("f"); jmp(pin, "high")
    jmp(x_dec, "g"); label("g"); jmp(y_dec, "hold_low")
    wrap_target()
    label("low")
    jmp(x_dec, "h"); label("h"); jmp(pin, "rose")
    wrap()
    label("still_high?")
    jmp(x_dec, "i"); label("i"); jmp(pin, "hold_high")
    jmp(x_dec, "j"); label("j"); jmp("low")


def position(gpio_a: int) -> "Any":
    """Count up when A rises while B is low, and down when it falls there; push each new count.

    The same spot on the wheel is counted both ways, so the count cannot drift. A is the jump
    pin and B the input pin. B is read at A's edge, before the filter's wait.
    """
    from rp2 import asm_pio  # anew, as opening the hardware unloads `rp2`

    def program() -> None:
        jmp(pin, "high")
        wrap_target()
        label("low")
        mov(isr, null)
        wait(1, gpio, gpio_a)
        in_(pins, 1)
        mov(y, osr)
        label("hold_high")
        jmp(y_dec, "still_high?")
        mov(y, isr)
        jmp(y_dec, "high")
        mov(x, invert(x)); jmp(x_dec, "a"); label("a"); mov(x, invert(x))  # x + 1
        in_(x, 32)
        label("high")
        mov(isr, null)
        wait(0, gpio, gpio_a)
        in_(pins, 1)
        mov(y, osr)
        label("hold_low")
        jmp(pin, "high")
        jmp(y_dec, "hold_low")
        mov(y, isr)
        jmp(y_dec, "low")
        jmp(x_dec, "b"); label("b"); in_(x, 32)
        wrap()
        label("still_high?")
        jmp(pin, "hold_high")
        jmp("low")

    return asm_pio(autopush=True, push_thresh=32)(program)


@rp2.asm_pio(out_init=rp2.PIO.OUT_HIGH, sideset_init=rp2.PIO.OUT_LOW,
             out_shiftdir=rp2.PIO.SHIFT_RIGHT, pull_thresh=32, fifo_join=rp2.PIO.JOIN_TX)
def transmitter() -> None:
    """Send bits, with the driver on the side-set pin, and then rest with the driver off.

    The first word has the count of bits in its low half, and the rest's half bits in its high
    half, each less one. The driver goes on one bit before the first, and off 1/32 after the last.
    """
    pull()                  .side(0)
    out(x, 16)              .side(1) [15]
    out(y, 16)              .side(1) [14]
    label("bit")
    pull(ifempty)           .side(1)
    out(pins, 1)            .side(1) [15]
    jmp(x_dec, "bit")       .side(1) [14]
    nop()                   .side(1) [1]
    label("rest")
    jmp(y_dec, "rest")      .side(0) [15]
# fmt: on
