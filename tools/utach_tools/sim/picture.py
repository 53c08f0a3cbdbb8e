"""Draws the manual's picture of the front panel: python -m utach_tools.sim.picture [FILE]."""

import asyncio
import html
import re
import sys
from pathlib import Path

from utach_tools.sim.panel import FrontPanel
from utach_tools.sim.runner import Runner
from utach_tools.sim.session import Signal, make_machine
from utach_tools.virtual.board import SimulatedBoard

_FILE = Path("docs/images/front-panel.svg")
_SIZE = (80, 24)
_CELL_WIDTH = 12.2  # in Rich's SVG
_COURSE = ((3_000_000_000, 55), (3_500_000_000, 58.5))  # until when, and Hz: past the start screen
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


def _word_by_word(text: re.Match[str]) -> str:
    """Some viewers drop the spaces in a text, so each word gets a place of its own."""
    style, left, top, content = text.groups()
    return "".join(
        f'<text class="{style}" x="{float(left) + _CELL_WIDTH * word.start():.1f}" y="{top}" '
        f'textLength="{_CELL_WIDTH * len(word[0]):.1f}">{html.escape(word[0])}</text>\n'
        for word in re.finditer(r"\S+", html.unescape(content))
    )


async def draw() -> str:
    board = SimulatedBoard()
    machine = make_machine(board, Signal())
    for until_ns, hz in _COURSE:
        machine.hz = hz
        machine.drive()
        board.run_until(until_ns)
    panel = FrontPanel(Runner(board, machine, UnusedPort(), wall_ns=lambda: 0))
    async with panel.run_test(size=_SIZE) as pilot:
        await pilot.pause()
        svg = panel.export_screenshot(simplify=True)
    svg = re.sub(r"\s*(@font-face \{.*?\}|<!--.*?-->)", "", svg, flags=re.DOTALL)
    svg = re.sub(r"terminal-\d+", "panel", svg).replace("Fira Code", _LOCAL_FONTS)
    svg = re.sub(
        r'<text class="([^"]*)" x="([^"]*)" y="([^"]*)" textLength[^>]*>([^<]*)</text>',
        _word_by_word,
        svg,
    )
    return "".join(f"{line.strip()}\n" for line in svg.splitlines() if line.strip())


if __name__ == "__main__":
    file = Path(sys.argv[1]) if sys.argv[1:] else _FILE
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(asyncio.run(draw()), encoding="utf-8")
