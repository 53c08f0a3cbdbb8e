"""Draws the manual's picture of the front panel: python -m utach_tools.sim.picture [FILE]."""

import asyncio
import re
import sys
from pathlib import Path

from utach_tools.sim.panel import FrontPanel
from utach_tools.sim.runner import Runner
from utach_tools.sim.session import Signal, make_machine
from utach_tools.virtual.board import SimulatedBoard

_FILE = Path("docs/images/front-panel.svg")
_SIZE = (80, 23)
_OVERSPEED_HZ = 58.5
_PAST_START_SCREEN_NS = 3_500_000_000
_LOCAL_FONTS = '"DejaVu Sans Mono", Menlo, Consolas'


class UnusedPort:
    name = "/dev/pts/3"

    def receive(self, most_bytes: int) -> bytes:
        return b""

    def send(self, frame: bytes) -> None:
        """No one listens."""

    def baud(self) -> None:
        return None

    def close(self) -> None:
        """Nothing is open."""


async def draw() -> str:
    board = SimulatedBoard()
    machine = make_machine(board, Signal(hz=_OVERSPEED_HZ))
    machine.drive()
    board.run_until(_PAST_START_SCREEN_NS)
    panel = FrontPanel(Runner(board, machine, UnusedPort(), wall_ns=lambda: 0))
    async with panel.run_test(size=_SIZE) as pilot:
        await pilot.pause()
        svg = panel.export_screenshot(simplify=True)
    svg = re.sub(r"\s*(@font-face \{.*?\}|<!--.*?-->)", "", svg, flags=re.DOTALL)
    svg = re.sub(r"terminal-\d+", "panel", svg).replace("Fira Code", _LOCAL_FONTS)
    return "".join(f"{line.strip()}\n" for line in svg.splitlines() if line.strip())


if __name__ == "__main__":
    file = Path(sys.argv[1]) if sys.argv[1:] else _FILE
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(asyncio.run(draw()), encoding="utf-8")
