"""`utach config check`: what a file will do, with no unit."""

from pathlib import Path

from utach_tools.build.board_file import check_limits, load_board, warnings_for
from utach_tools.config.file import load_stated, warn
from utach_tools.config.meaning import description
from utach_tools.config.warnings import all_warnings


def check(path: Path, board_name: str | None) -> None:
    stated, values = load_stated(path)
    warnings = list(all_warnings(stated, values))
    if board_name:
        board = load_board(board_name)
        check_limits(board, values)
        warnings += warnings_for(board, values)
    for label, line in description(values):
        print(f"{label:12}{line}", flush=True)
    warn(path, warnings)
