"""A measured figure, and the Markdown tables that figures make."""

from dataclasses import dataclass, field
from statistics import median


@dataclass
class Figure:
    what: str
    case: str
    text: str
    limit: str = ""
    holds: bool | None = None  # None if it has no limit
    value: float = 0  # of several figures for one cell, the highest is shown
    samples: list = field(default_factory=list)  # for the plot
    column: str = ""

    @property
    def missed(self):
        return self.holds is not None and not self.holds


def at_most(what, case, value, limit, unit, places=0):
    text = f"{value:.{places}f} {unit}".strip()
    return Figure(what, case, text, f"{limit:.3g}", 0 <= value <= limit, value)


def spread(samples_us):
    return f"{median(samples_us) / 1000:.2f} / {max(samples_us) / 1000:.2f} ms"


def timed(what, case, samples_us, median_us, worst_us, soonest_us=0):
    limit = f"{median_us / 1000:.3g} / {worst_us / 1000:.3g}"
    early = bool(min(samples_us) < soonest_us)
    holds = not early and median(samples_us) <= median_us and max(samples_us) <= worst_us
    text = spread(samples_us) + f", soonest {min(samples_us) / 1000:.2f}" * early
    return Figure(what, case, text, limit, holds, samples=samples_us)


def table(figures):
    """Rows come in the order of their first figure, but those of one kind together."""
    columns = list(dict.fromkeys(figure.column for figure in figures))
    rows = {what: {} for what in (figure.what for figure in figures)}
    for figure in figures:
        rows[figure.what].setdefault(figure.case, []).append(figure)
    lines = [["What", "Case", *columns, "Limit"], ["---"] * (len(columns) + 3)]
    for what, cases in rows.items():
        for number, (case, row) in enumerate(cases.items()):
            cells = [_cell([each for each in row if each.column == name]) for name in columns]
            lines.append(["" if number else what, case, *cells, _limit(row)])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _cell(figures):
    if not figures:
        return ""
    worst = max(figures, key=lambda figure: (figure.missed, figure.value))
    return f"**{worst.text}: missed**" if worst.missed else worst.text


def _limit(row):
    limits = {figure.column: figure.limit for figure in row if figure.limit}
    if len(set(limits.values())) < 2:
        return next(iter(limits.values()), "")
    return ", ".join(f"{column} {limit}" for column, limit in limits.items())
