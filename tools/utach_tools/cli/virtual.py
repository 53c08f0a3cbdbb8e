"""The commands that need no board: sim and replay."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

Config = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A TOML file of the unit's built-in settings.")
]


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter(f"{value} is not a number.")
    return value


def _number(text: str, lowest: float | None = None, highest: float | None = None) -> Any:
    return typer.Option(help=text, min=lowest, max=highest, metavar="X", callback=_finite)


def _count(text: str, lowest: int) -> Any:
    return typer.Option(help=text, min=lowest, max=4096, metavar="N")


def _tcp_port(protocol: str) -> Any:
    text = f"Serve {protocol} on loopback. 0: any free port."
    return typer.Option(help=text, min=0, max=65535, metavar="PORT")


def _settings(config: Path | None) -> Sequence[int]:
    from utach import schema

    if config is None:
        return schema.DEFAULTS
    from utach_tools.config.file import load_settings

    return load_settings(config)


def _at_most_one(**options: object) -> None:
    given = [f"--{name}" for name, value in options.items() if value is not None]
    if len(given) > 1:
        raise typer.BadParameter(f"{' and '.join(given)} do not go together: give one of them.")


def sim(
    config: Config = None,
    hz: Annotated[
        float | None, _number("The input's frequency. Default: the rated one.", 0, 5e6)
    ] = None,
    rpm: Annotated[float | None, _number("The shaft's speed, in place of --hz.", 0)] = None,
    reverse: Annotated[bool, typer.Option("--reverse", help="Turn counter-clockwise.")] = False,
    teeth: Annotated[
        int | None,
        _count("The wheel's teeth, with the missing ones. Default: input.pulses_per_rev.", 1),
    ] = None,
    missing: Annotated[int, _count("Teeth in a row that the wheel lacks.", 0)] = 0,
    pitch_error: Annotated[
        float, _number("How far each tooth is out of place: one sigma, in % of a pitch.", 0, 5)
    ] = 0,
    spikes: Annotated[float, _number("Spikes a second on input A, each of 2 µs.", 0, 1000)] = 0,
    amps: Annotated[
        float | None, _number("The current, for profile ct03. Default: its range.", -100, 100)
    ] = None,
    sine_vpp: Annotated[float, _number("The sine's volts, peak to peak.", 0, 10)] = 2.0,
    noise_v: Annotated[float, _number("Noise on the sine, in RMS volts.", 0, 10)] = 0.0,
    demo: Annotated[
        bool, typer.Option("--demo", help="Run up through all setpoints, down, and into reverse.")
    ] = False,
    link: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Make a symlink to the pseudo-terminal.")
    ] = None,
    tcp: Annotated[int | None, _tcp_port("RTU over TCP")] = None,
    modbus_tcp: Annotated[int | None, _tcp_port("Modbus TCP")] = None,
    state: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep settings here between runs.")
    ] = None,
    seconds: Annotated[float | None, _number("End after this long.", 0)] = None,
) -> None:
    """Run the firmware on a simulated board, in real time."""
    _at_most_one(hz=hz, rpm=rpm, demo=demo or None)
    _at_most_one(amps=amps, demo=demo or None)
    _at_most_one(reverse=reverse or None, demo=demo or None)
    _at_most_one(link=link, tcp=tcp)
    from utach_tools.sim.sensor import Flaws
    from utach_tools.sim.session import Ports, Signal, simulate

    flaws = Flaws(missing, pitch_error / 100, spikes)
    wanted = Signal(hz, rpm, amps, reverse, sine_vpp, noise_v, demo, teeth, flaws)
    simulate(
        _settings(config) if config else None, wanted, Ports(link, tcp, modbus_tcp), state, seconds
    )


def _channel(option: str, text: str) -> Any:
    return typer.Option(option, metavar="NAME", help=f"The channel for {text}.")


def _time(option: str, text: str) -> Any:
    return typer.Option(option, metavar="SECONDS", help=text, callback=_finite)


def _only_with(needed: str, value: object, **options: object) -> None:
    for name, given in options.items():
        if given is not None and value is None:
            raise typer.BadParameter(f"--{name} goes with --{needed}: give that too.")


def replay(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A recording: sigrok .sr, VCD, CSV or WAV.")
    ],
    a: Annotated[str | None, _channel("--a", "square input A")] = None,
    b: Annotated[str | None, _channel("--b", "square input B")] = None,
    sine: Annotated[str | None, _channel("--sine", "the sine input")] = None,
    config: Config = None,
    from_s: Annotated[float | None, _time("--from", "Switch the unit on at this time.")] = None,
    to_s: Annotated[float | None, _time("--to", "End at this time.")] = None,
    every_ms: Annotated[float, _number("The time between rows.", 0.1, 3_600_000)] = 10,
    detail: Annotated[
        bool,
        typer.Option("--detail", help="Add fast reading, analog output, faults, stray and missed."),
    ] = False,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Draw speed and relays as .png or .svg. -: SVG in place of the rows.",
        ),
    ] = None,
    samplerate: Annotated[
        str | None, typer.Option(metavar="RATE", help="For a recording that has none: 12MHz.")
    ] = None,
    threshold: Annotated[
        float | None, _number("Between low and high, for an analog --a or --b. Default: midway.")
    ] = None,
    gain: Annotated[
        float | None, _number("Volts at the sine input for a recorded 1. Default: to fit.")
    ] = None,
    offset: Annotated[
        float | None, _number("Volts at the sine input for a recorded 0. Default: centred.")
    ] = None,
) -> None:
    """Play a recording through the firmware, and print its readings as CSV."""
    from utach_tools.replay.recording import Request, parse_rate
    from utach_tools.replay.session import Options, replay_file

    samplerate_hz = None if samplerate is None else parse_rate(samplerate.strip())
    if samplerate is not None and not samplerate_hz:
        raise typer.BadParameter(f"--samplerate {samplerate!r} is no rate like 500kHz or 12MHz.")
    if a is None and sine is None:
        raise typer.BadParameter("name the channel to play, with --a or --sine.")
    if a is not None and a == b:
        raise typer.BadParameter("--a and --b are the same channel: leave --b out.")
    if from_s is not None and to_s is not None and from_s >= to_s:
        raise typer.BadParameter("--from must be earlier than --to.")
    if plot and str(plot) != "-" and plot.suffix.lower() not in (".png", ".svg"):
        raise typer.BadParameter(f"--plot {plot} must end in .png or .svg.")
    _only_with("a", a, b=b, threshold=threshold)
    _only_with("sine", sine, gain=gain, offset=offset)
    request = Request([name for name in (a, b) if name is not None], sine, samplerate_hz, threshold)
    options = Options(from_s, to_s, gain, offset, round(every_ms * 1e6), detail, plot)
    replay_file(file, request, _settings(config), options)


def register(app: typer.Typer) -> None:
    app.command()(sim)
    app.command()(replay)
