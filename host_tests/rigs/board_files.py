"""Board files as users write them, for boards that lack some parts."""

from utach_tools.build.bundled import BOARDS

PICO = (BOARDS / "pico.py").read_text()
BARE = 'PORT = "rp2"\nINPUT_A = 2\nSTORE = "flash"\n'
_PICO_OF_0_1_0 = PICO + "del MODEL, TEST_SIGNAL\n"

PARTIAL = {
    "two relays": _PICO_OF_0_1_0 + "RELAYS = (8, 9)\n",
    "no keys": _PICO_OF_0_1_0 + "KEYS = None\n",
    "no driver enable": _PICO_OF_0_1_0 + "RS485_ENABLE = None\n",
    "bare pico": BARE,
    "bare pyboard": 'PORT = "stm32"\nINPUT_A = "X7"\nINPUT_B = "X8"\n',
}


def saved(folder, text):
    """Return what to give as --board."""
    (folder / "mine.py").write_text(text)
    return str(folder / "mine.py")
