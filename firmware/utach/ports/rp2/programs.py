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

    return rp2.asm_pio(autopush=True, push_thresh=32)(program)


@rp2.asm_pio(out_init=rp2.PIO.OUT_HIGH, sideset_init=rp2.PIO.OUT_LOW,
             out_shiftdir=rp2.PIO.SHIFT_RIGHT, pull_thresh=32)
def transmitter() -> None:
    """Send a count of bits less one, then those bits, with the driver on the side-set pin.

    The driver goes on 1/8 bit before the first bit, and off 1/32 bit after the last.
    """
    label("idle")
    pull()                  .side(0)
    mov(x, osr)             .side(0) [1]
    pull()                  .side(1) [3]
    label("bit")
    out(pins, 1)            .side(1) [15]
    jmp(x_dec, "more")      .side(1) [12]
    jmp("idle")             .side(1) [3]
    label("more")
    jmp(not_osre, "same")   .side(1)
    pull()                  .side(1)
    jmp("bit")              .side(1)
    label("same")
    jmp("bit")              .side(1) [1]
# fmt: on
