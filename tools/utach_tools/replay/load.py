"""Opens a recording of either format."""

from collections.abc import Sequence
from pathlib import Path

from utach_tools.errors import UtachError
from utach_tools.replay.recording import Recording, RecordingError
from utach_tools.replay.sigrok import read_sigrok
from utach_tools.replay.vcd import read_vcd


def load_recording(path: Path, names: Sequence[str], samplerate_hz: int | None = None) -> Recording:
    """Read these channels to the end, so that damage shows before anything is played."""
    try:
        if path.exists() and not path.is_file():
            raise RecordingError("is not a file: give a sigrok .sr or a VCD file")
        with path.open("rb") as file:
            start = file.read(2)
            if not start:
                raise RecordingError("is empty: copy or export it again")
            file.seek(0)
            return (read_sigrok if start == b"PK" else read_vcd)(file, names, samplerate_hz)
    except RecordingError as error:
        raise UtachError(f"{path} {error}") from None
    except OSError as error:
        raise UtachError(f"cannot read {path}: {error.strerror}; check the file") from None
