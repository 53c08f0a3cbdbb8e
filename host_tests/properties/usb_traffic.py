"""Random requests and scraps on any board's USB port, held to the model of the manual."""

from host_tests.properties import traffic
from host_tests.properties.checked_bus import matches
from host_tests.properties.server_model import ServerModel
from host_tests.properties.settings_model import by_key
from host_tests.rigs.bench import read_request, sealed

_PATIENCE_S = 0.5
_SILENCE_S = 0.016  # for the unit to look at its port, and then to see a silence
_BYTE_S = 0.0006
_CONSOLE_KEYS = set(b"\1\2\3\n\r")


def _next_frame(random, settings):
    """One in four begins as Ctrl-C or mpremote does: a request to address 3 or 13, or its start."""
    if random.randrange(4):
        return traffic.any_frame(random, settings)
    frame = read_request(random.choice((0x0D01, 0x0303, 0x10)), 1, random.choice((3, 13)))
    cut = random.randint(1, 10)
    return frame[:3] if frame[:cut] == b"\r\3\r\1" else frame[:cut]


def pester(rig, send, heard, values, random, count):
    """Send so many frames, but no write that would be carried out. Return how many were answered.

    `send` gives bytes to the board, and `heard` is the bytearray of those that it sends.
    """
    settings = by_key(values)
    answered = 0
    for _ in range(count):
        outcome = "written"
        while outcome == "written":
            frame = _next_frame(random, settings)
            model = ServerModel(settings, over_usb=True)
            due, outcome = model.hear(frame), model.outcome
        heard.clear()
        send(frame)
        if due:
            rig.run_to(lambda due=due: len(heard) >= len(due) + 2, _PATIENCE_S, 0.002)
            assert heard == sealed(heard[:-2]) and matches(heard[:-2], due), frame.hex(" ")
            answered += 1
        else:
            rig.run(_SILENCE_S + len(frame) * _BYTE_S)
            assert frame == b"?" or not heard, frame.hex(" ")
            if set(frame) <= _CONSOLE_KEYS:  # with a long silence after it, this would be Ctrl-C
                send(b"\xff")
                rig.run(_SILENCE_S)
    return answered
