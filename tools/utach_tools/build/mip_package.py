"""Prints package.json: the Pico's source files, for `mpremote mip install`."""

import json

from utach import __version__
from utach_tools.build.firmware import package_sources


def package_json() -> str:
    paths = [path.as_posix() for path in package_sources("rp2")]
    urls = [["utach_board.py", "boards/pico.py"], *([path, f"firmware/{path}"] for path in paths)]
    lines = ",\n".join(f"    {json.dumps(url)}" for url in urls)
    return f'{{\n  "version": "{__version__}",\n  "urls": [\n{lines}\n  ]\n}}'


if __name__ == "__main__":
    print(package_json())
