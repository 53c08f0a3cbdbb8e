"""Draws the wiring page's schematics: `python -m host_tests.circuits.draw`.

Values come from the netlists and GPIOs from the board file, so the pictures follow both.
"""

import re
import runpy
from itertools import pairwise
from pathlib import Path

import schemdraw
from schemdraw import elements as elm

from host_tests.circuits.spice import CIRCUITS

IMAGES = Path(__file__).parents[2] / "docs" / "images"
BOARD = runpy.run_path(str(CIRCUITS.parent / "pico.py"))

# The Pico's header from pin 1 to pin 40 (Pico data sheet, figure 2).
HEADER = [
    *("GP0", "GP1", "GND", "GP2", "GP3", "GP4", "GP5", "GND", "GP6", "GP7"),
    *("GP8", "GP9", "GND", "GP10", "GP11", "GP12", "GP13", "GND", "GP14", "GP15"),
    *("GP16", "GP17", "GND", "GP18", "GP19", "GP20", "GP21", "GND", "GP22", "RUN"),
    *("GP26", "GP27", "AGND", "GP28", "VREF", "3V3", "3V3_EN", "GND", "VSYS", "VBUS"),
]
JOBS = {
    "RS485_TX": "RS485 DI",
    "RS485_RX": "RS485 RO",
    "RS485_ENABLE": "RS485 DE and /RE",
    "INPUT_A": "input A",
    "INPUT_B": "input B",
    "SINE_INPUT": "sine input",
    "CURRENT_INPUT": "current input",
    "TEST_SIGNAL": "50 Hz test signal",
    "I2C_SDA": "I2C SDA",
    "I2C_SCL": "I2C SCL",
    "SELF_TEST_OUTPUTS": ("self-test A", "self-test B"),
    "RELAYS": tuple(f"relay J{number}" for number in range(1, 8)),
    "KEYS": ("SET key", "UP key", "DOWN key"),
}
SUPPLIES = {"AGND": "analog ground", "3V3": "3.3 V out", "VSYS": "5 V in, by a Schottky diode"}


def pin(name):
    """Name a pin of the header, or the GPIO that has this job in the board file."""
    name = f"GP{BOARD[name]}" if name in BOARD else name
    return f"{name}, pin {HEADER.index(name) + 1}"


def value(circuit, part):
    """Return a part's value, or a parameter's, in its netlist: "4.7k" becomes "4.7 kΩ"."""
    text = (CIRCUITS / f"{circuit}.cir").read_text("utf-8")
    text += (CIRCUITS / "parts.lib").read_text("utf-8")
    found = re.search(rf"(?m)(?:^{part} \S+ \S+ | {part}=)([\d.]+)(meg|[kunp]?)(?!\S)", text)
    prefix = {"meg": "M", "u": "µ"}.get(found[2], found[2])
    return f"{found[1]} {prefix}{'F' if part.startswith('C') else 'Ω'}"


class Sheet:
    """Parts are placed between points. A point is (x, y), with y upwards."""

    def __init__(self):
        self.drawing = schemdraw.Drawing(canvas="svg", show=False)
        self.drawing.config(unit=2, fontsize=12, lw=1.4, margin=0.9)

    def svg(self):
        """On a white rectangle, or a viewer with a dark theme would hide the lines."""
        picture = self.drawing.get_imagedata("svg").decode()
        head = re.search(r'<svg[^>]* viewBox="(\S+) (\S+) (\S+) (\S+)"[^>]*>', picture)
        paper = '<rect x="{}" y="{}" width="{}" height="{}" fill="white"/>'.format(*head.groups())
        return picture[: head.end()] + paper + picture[head.end() :] + "\n"

    def part(self, kind, start, end, text=""):
        self.drawing.add(kind().endpoints(start, end))
        x, y = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
        if start[1] == end[1]:
            self.text((x, y + 0.55), text, "center")
        else:
            self.text((x + 0.45, y), text)

    def wire(self, *points):
        for start, end in pairwise(points):
            self.drawing.add(elm.Line().endpoints(start, end))

    def dots(self, *points):
        for point in points:
            self.drawing.add(elm.Dot(radius=0.07).at(point))

    def text(self, point, text, align="left"):
        if text:
            label = elm.Label().at(point).theta(0)
            self.drawing.add(label.label(text, halign=align, ofst=(0, -0.1)))

    def terminal(self, point, text, side="right"):
        self.drawing.add(elm.Dot(open=True, radius=0.1).at(point))
        step, align = (0.3, "left") if side == "right" else (-0.3, "right")
        self.text((point[0] + step, point[1]), text, align)

    def ground(self, point, text=""):
        self.drawing.add(elm.Ground().at(point).theta(0))
        self.text((point[0], point[1] - 1.1), text, "center")

    def supply(self, point, text):
        self.drawing.add(elm.Vdd().at(point).theta(0))
        self.text((point[0], point[1] + 0.75), text, "center")

    def box(self, corner, opposite, text=""):
        (left, low), (right, high) = corner, opposite
        self.wire((left, low), (right, low), (right, high), (left, high), (left, low))
        self.text(((left + right) / 2, (low + high) / 2), text, "center")

    def amplifier(self, x, y, text, plus_on_top=False):
        """Its inputs are at (x, y ± 0.625), and its output at (x + 3, y)."""
        symbol = elm.Opamp().at((x, y)).theta(0)
        placed = self.drawing.add(symbol.flip() if plus_on_top else symbol)
        self.wire(placed.out, (x + 3, y))
        self.text((x + 0.9, y + 1.3), text)


def pico(sheet):
    jobs = dict(SUPPLIES)
    for name, job in JOBS.items():
        pairs = (
            zip(BOARD[name], job, strict=True) if isinstance(job, tuple) else [(BOARD[name], job)]
        )
        jobs |= {f"GP{gpio}": text for gpio, text in pairs}
    sheet.box((0, -12), (5.4, 0.6))
    sheet.box((2, 0.6), (3.4, 1.3), "USB")
    for place, name in enumerate(HEADER):
        is_left = place < 20
        y = -0.6 * (place if is_left else 39 - place)
        edge, outwards, side = (0, -1, "left") if is_left else (5.4, 1, "right")
        sheet.text((edge - 0.2 * outwards, y), f"{place + 1}", side)
        sheet.text((edge - 0.9 * outwards, y), name, side)
        if name in jobs:
            sheet.wire((edge, y), (edge + 0.6 * outwards, y))
            sheet.terminal((edge + 0.6 * outwards, y), jobs[name], side)


def sensor(sheet):
    sheet.terminal((0, 0), "sensor's output", "left")
    sheet.part(elm.Schottky, (3, 0), (0.1, 0), "BAT54")
    sheet.wire((3, 0), (9, 0))
    sheet.part(elm.Resistor, (4, 0), (4, 2), value("sensor", "Rup"))
    sheet.supply((4, 2), pin("3V3"))
    sheet.part(elm.Resistor, (4, 0), (4, -2), value("sensor", "Rdown"))
    sheet.part(elm.Capacitor, (7, 0), (7, -2), value("sensor", "Cpin"))
    sheet.wire((0, -2), (9, -2))
    sheet.terminal((0, -2), "sensor's ground", "left")
    sheet.terminal((9, 0), pin("INPUT_A"))
    sheet.terminal((9, -2), pin("GND"))
    sheet.dots((4, 0), (7, 0), (4, -2), (7, -2))


def squarer(sheet, circuit, supply, ground):
    """From (0, 0), and the middle rail at (0, -3), to (10, -0.625)."""
    sheet.wire((0, 0), (7, 0))
    sheet.wire((0, -3), (4, -3))
    sheet.part(elm.Diode, (1, 0), (1, -3))
    sheet.part(elm.Diode, (2, -3), (2, 0), "2 × 1N4148")
    sheet.amplifier(7, -0.625, f"TLV3201 on {supply}")
    sheet.part(elm.Resistor, (4, -3), (6.4, -3), value(circuit, "Rreference"))
    sheet.wire((6.4, -3), (6.4, -1.25), (7, -1.25))
    sheet.part(elm.Resistor, (6.4, -3), (10, -3), value(circuit, "feedback"))
    sheet.wire((10, -3), (10, -0.625))
    sheet.wire((4, -3), (4, -4.4), (1, -4.4))
    sheet.part(elm.Resistor, (4, -4.4), (7, -4.4), value(circuit, "Rtop"))
    sheet.terminal((7, -4.4), supply)
    sheet.part(elm.Resistor, (4, -4.4), (4, -6.4), value(circuit, "Rbottom"))
    sheet.part(elm.Capacitor, (1, -4.4), (1, -6.4), value(circuit, "Cmiddle"))
    sheet.wire((1, -6.4), (7, -6.4))
    sheet.terminal((7, -6.4), ground)
    sheet.dots((1, 0), (2, 0), (1, -3), (2, -3), (4, -3), (6.4, -3), (4, -4.4), (4, -6.4))
    sheet.dots((10, -0.625))


def pickup(sheet):
    sheet.terminal((-5, 0), "pickup", "left")
    sheet.terminal((-5, -3), "pickup", "left")
    sheet.part(elm.Resistor, (-4.9, 0), (-2, 0), value("pickup", "Rseries"))
    sheet.part(elm.Capacitor, (-2, 0), (-2, -3), value("pickup", "Cfilter"))
    sheet.wire((-2, 0), (0, 0))
    sheet.wire((-4.9, -3), (0, -3))
    sheet.dots((-2, 0), (-2, -3))
    squarer(sheet, "pickup", pin("3V3"), pin("GND"))
    sheet.part(elm.Resistor, (10, -0.625), (13, -0.625), value("pickup", "Rout"))
    sheet.terminal((13, -0.625), pin("INPUT_A"))


def generator(sheet):
    sheet.terminal((-10, 0), "L", "left")
    sheet.terminal((-10, -3), "N", "left")
    sheet.part(elm.Fuse, (-9.9, 0), (-8, 0), "fuse")
    for number, x in enumerate((-8, -6, -4, -2), 1):
        sheet.part(elm.Resistor, (x, 0), (x + 2, 0), value("generator", f"R{number}"))
    sheet.part(elm.Capacitor, (-4, 0), (-4, -3), value("generator", "Cfilter") + ", X2")
    sheet.wire((-9.9, -3), (0, -3))
    sheet.dots((-4, 0), (-4, -3))
    squarer(sheet, "generator", "isolated 5 V", "isolated 0 V")
    sheet.wire((10, -0.625), (11, -0.625))
    sheet.box((11, -1.6), (13.6, 0.4), "ISO7710\nisolator")
    sheet.part(elm.Resistor, (13.6, -0.625), (16, -0.625), value("generator", "Rout"))
    sheet.terminal((16, -0.625), pin("INPUT_A"))
    for start, end in (((12.3, 2.2), (12.3, 0.4)), ((12.3, -1.6), (12.3, -6.8))):
        sheet.drawing.add(elm.Line(ls="--", color="#c62828").endpoints(start, end))
    sheet.text((12, 1.9), "LIVE: at the generator's voltage", "right")
    sheet.text((12.6, 1.9), f"on {pin('3V3')}")


def rs485(sheet):
    sheet.box((0, -2), (3.4, 2))
    sheet.text((1.7, 2.4), "MAX3485", "center")
    for y, name, job in ((1.4, "RO", "RS485_RX"), (-1.4, "DE, /RE", "RS485_ENABLE")):
        sheet.wire((-3, y), (0, y))
        sheet.text((0.2, y), name)
        sheet.terminal((-3, y), pin(job), "left")
    sheet.wire((-3, 0), (0, 0))
    sheet.text((0.2, 0), "DI")
    sheet.terminal((-3, 0), pin("RS485_TX"), "left")
    sheet.part(elm.Resistor, (-2, 1.4), (-2, 3.4), "10 kΩ")
    sheet.part(elm.Resistor, (-2, -1.4), (-2, -3.4), "10 kΩ")
    for y, name in ((1.4, "A"), (-1.4, "B")):
        sheet.wire((3.4, y), (10, y))
        sheet.text((3.2, y), name, "right")
        sheet.terminal((10, y), f"bus {name}")
        sheet.part(elm.Resistor, (5, y), (5, y * 3.4 / 1.4), value("rs485", "bias"))
        sheet.dots((-2, y), (5, y), (7.5, y))
    sheet.part(elm.Resistor, (7.5, 1.4), (7.5, -1.4), value("rs485", "Rend1"))
    for x in (-2, 5):
        sheet.supply((x, 3.4), pin("3V3"))
        sheet.ground((x, -3.4), pin("GND"))


def sine(sheet):
    sheet.terminal((0, 0), "sine", "left")
    sheet.part(elm.Resistor, (0.1, 0), (3, 0), "R")
    sheet.wire((3, 0), (9, 0))
    sheet.part(elm.Resistor, (3, 0), (3, 2), value("sine", "Rtop"))
    sheet.part(elm.Resistor, (3, 0), (3, -2), value("sine", "Rbottom"))
    sheet.part(elm.Schottky, (5.5, 0), (5.5, 2), "BAT54")
    sheet.part(elm.Schottky, (5.5, -2), (5.5, 0), "BAT54")
    sheet.wire((3, 2), (5.5, 2))
    sheet.wire((3, -2), (5.5, -2))
    sheet.supply((4.25, 2), pin("3V3"))
    sheet.ground((4.25, -2), pin("AGND"))
    sheet.amplifier(9, -0.625, "TLV9061 on 3.3 V", plus_on_top=True)
    sheet.terminal((0, -4.5), "its return", "left")
    sheet.part(elm.Resistor, (0.1, -4.5), (5, -4.5), "R")
    sheet.ground((1, -4.5), pin("AGND"))
    sheet.wire((5, -4.5), (8.4, -4.5), (8.4, -1.25), (9, -1.25))
    sheet.part(elm.Resistor, (8.4, -3), (12, -3), value("sine", "Rfeedback"))
    sheet.wire((12, -3), (12, -0.625))
    sheet.part(elm.Resistor, (12, -0.625), (14.5, -0.625), value("sine", "Rout"))
    sheet.part(elm.Capacitor, (14.5, -0.625), (14.5, -3), value("sine", "Cpin"))
    sheet.ground((14.5, -3), pin("AGND"))
    sheet.wire((14.5, -0.625), (16, -0.625))
    sheet.terminal((16, -0.625), pin("SINE_INPUT"))
    sheet.dots((3, 0), (5.5, 0), (1, -4.5), (8.4, -3), (12, -0.625), (14.5, -0.625))


def current(sheet):
    sheet.terminal((0, 0), "transducer's output", "left")
    sheet.terminal((0, -2.4), "transducer's ground", "left")
    sheet.wire((0.1, 0), (1, 0))
    sheet.part(elm.Resistor, (1, 0), (1, -2.4), value("current", "Rload"))
    sheet.part(elm.Resistor, (1, 0), (4.5, 0), value("current", "series"))
    sheet.part(elm.Resistor, (4.5, 0), (4.5, -2.4), "divider")
    sheet.part(elm.Capacitor, (7.5, 0), (7.5, -2.4), value("current", "Cpin"))
    sheet.wire((4.5, 0), (9.5, 0))
    sheet.wire((0.1, -2.4), (9.5, -2.4))
    sheet.terminal((9.5, 0), pin("CURRENT_INPUT"))
    sheet.terminal((9.5, -2.4), pin("AGND"))
    sheet.dots(*((x, y) for x in (1, 4.5, 7.5) for y in (0, -2.4)))


def output(sheet):
    sheet.box((-3.4, -1.2), (-1, 1.2), "MCP4725\non 3.3 V")
    for y, job in ((0.6, "I2C_SDA"), (-0.6, "I2C_SCL")):
        sheet.wire((-4, y), (-3.4, y))
        sheet.terminal((-4, y), pin(job), "left")
    sheet.wire((-1, 0), (2, 0))
    sheet.amplifier(2, -0.625, "OPA197 on 15 V", plus_on_top=True)
    sheet.part(elm.Resistor, (5, -0.625), (7.5, -0.625), value("output", "Rgate"))
    switch = sheet.drawing.add(elm.NFet().theta(0).reverse().anchor("gate").at((7.5, -0.625)))
    x = switch.drain[0]
    sheet.wire(switch.drain, (x, 1), (x + 1.5, 1))
    sheet.terminal((x + 1.5, 1), "4–20 mA, from 24 V\nthrough the receiver")
    sheet.wire(switch.source, (x, -2.6), (1.4, -2.6), (1.4, -1.25), (2, -1.25))
    sheet.part(elm.Resistor, (x, -2.6), (x, -4.4), value("output", "Rsense") + ", 0.1 %")
    sheet.ground((x, -4.4))

    sheet.wire((0, 0), (0, -6.4), (2, -6.4))
    sheet.amplifier(2, -7.025, "OPA197 on 15 V", plus_on_top=True)
    sheet.wire((5, -7.025), (x + 1.5, -7.025))
    sheet.terminal((x + 1.5, -7.025), "voltage signal")
    sheet.wire((5, -7.025), (5, -9.2))
    sheet.part(elm.Resistor, (1.4, -9.2), (5, -9.2), value("output", "Rtop"))
    sheet.wire((1.4, -9.2), (1.4, -7.65), (2, -7.65))
    sheet.part(elm.Resistor, (1.4, -9.2), (1.4, -11), value("output", "Rbottom"))
    sheet.ground((1.4, -11), pin("GND"))
    sheet.dots((0, 0), (x, -2.6), (5, -7.025), (1.4, -9.2))


def main():
    for draw in (pico, sensor, pickup, generator, rs485, sine, current, output):
        sheet = Sheet()
        draw(sheet)
        (IMAGES / f"wiring-{draw.__name__}.svg").write_text(sheet.svg(), "utf-8")


if __name__ == "__main__":
    main()
