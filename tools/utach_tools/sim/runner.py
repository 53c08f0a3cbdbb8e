"""Paces the simulated board to the wall clock."""

import time
from collections.abc import Callable

from utach_tools.sim import demo
from utach_tools.sim.bridge import Bridge
from utach_tools.sim.finger import Finger
from utach_tools.sim.machine import Machine
from utach_tools.sim.port import Port
from utach_tools.virtual.board import SimulatedBoard

TICK_S = 0.002  # the pause to make between ticks

_MS = 1_000_000
_LONGEST_STEP_NS = 10 * _MS
_MOST_OWED_NS = 1000 * _MS  # after a longer sleep of the host, the unit has slept too
_STORED_WITHIN_NS = 1000 * _MS


class Runner:
    def __init__(
        self,
        board: SimulatedBoard,
        machine: Machine,
        port: Port,
        wall_ns: Callable[[], int] = time.monotonic_ns,
    ) -> None:
        self.board = board
        self.machine = machine
        self.port = port
        self.finger = Finger()
        self.demo_began_s: float | None = None
        self.end_s = float("inf")  # of the board's time
        self.ends_with_demo = False
        self._bridge = Bridge(board, port)
        self._wall_ns = wall_ns
        self._origin_ns: int | None = None  # the wall clock at the board's time 0

    @property
    def time_s(self) -> float:
        return self.board.now_ns / 1e9

    @property
    def finished(self) -> bool:
        return self.time_s >= (
            min(self.end_s, demo.DURATION_S) if self.ends_with_demo else self.end_s
        )

    def stop(self) -> None:
        self.end_s = 0

    def tick(self) -> list[tuple[int, int]]:
        """Catch up with the wall clock, and return the relay changes on the way."""
        board, wall_ns = self.board, self._wall_ns()
        if self._origin_ns is None:
            self._origin_ns = wall_ns - board.now_ns
        self._origin_ns = max(self._origin_ns, wall_ns - board.now_ns - _MOST_OWED_NS)
        due_ns = wall_ns - self._origin_ns
        while board.now_ns < due_ns and not self.finished:
            self._step(min(due_ns, board.now_ns + _LONGEST_STEP_NS))
        changes, board.wiring.relay_changes = board.wiring.relay_changes, []
        return changes

    def settle(self) -> None:
        """Run on, out of real time, for as long as the unit may take to store a setting."""
        self._bridge.run_until(self.board.now_ns + _STORED_WITHIN_NS)

    def _step(self, until_ns: int) -> None:
        self.board.wiring.keys = self.finger.keys_down(self.board.now_ns)
        if self.demo_began_s is not None:
            demo.steer(self.machine, self.time_s - self.demo_began_s)
        self.machine.drive()
        self._bridge.run_until(until_ns)
