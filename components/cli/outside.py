"""`macroscape backtest --outside`: other people's forecasts, read and scored beside the models."""

import re
from pathlib import Path
from typing import Annotated

from typer import Option

from components.cli.judgement import as_flags, say
from components.cli.printing import print_table
from components.cli.setup import pairs
from components.text import outside as said
from components.text import vintages
from engine import Backtest, Dataset, MacroscapeError
from engine.core.errors import quote
from engine.data import ReadOptions
from engine.data.outside import OutsideForecasts, read_outside
from engine.evaluation.outside.contest import Contest

OutsideFiles = Annotated[
    list[str] | None,
    Option(
        "--outside",
        metavar="NAME=FILE",
        help="Score someone else's forecasts too: the Survey of Professional Forecasters, the "
        "Greenbook, or a table with columns date, period, point, q05, ... May be repeated.",
    ),
]


def read_all(
    given: list[str] | None, read: list[str] | None, data: Dataset
) -> list[OutsideForecasts]:
    """A file that is given no name takes its publisher's, or its own."""
    options, records = (
        ReadOptions.parse(pairs(read, "--read-table", "sheet=RGDP")),
        dict[str, OutsideForecasts](),
    )
    for one in given or ():
        named = re.fullmatch(r"([^=]*)=(.*)", one, re.DOTALL)
        name, file = named.groups() if named and not Path(one).is_file() else ("", one)
        if not file.strip():
            raise MacroscapeError(f"{quote(one)} names no file. Write --outside SPF=medians.xlsx.")
        with as_flags():
            record = read_outside(Path(file).expanduser(), data, name.strip(), options)
        if records.setdefault(record.name, record) is not record:
            raise MacroscapeError(
                f"Two files are named {quote(record.name)}. Give each a name of its own, as in "
                "--outside medians=FILE --outside chances=FILE."
            )
    return [*records.values()]


def print_contests(result: Backtest) -> None:
    for contest in result.outside.values():
        say(contest.record.notes)
        calm, origins = contest.without_pandemic(), contest.origins
        title = f"Against {contest.record.name}, from origins {origins[0]} to {origins[-1]}"
        print()
        _print(title + ("" if calm is contest else ", with the pandemic"), contest)
        if calm is not contest and calm.horizons:
            _print(f"Against {contest.record.name}, without the pandemic", calm)
        print("Scores are better low. p tests whether the two forecasters are equally accurate.")
        print(said.timing(contest), vintages.of_record(result.data))
        answered = calm if calm.horizons else contest
        scope, h = "" if answered is contest else " (without the pandemic)", answered.horizons[0]
        for model in answered.forecasts:
            label = result.entrants[model].label
            print(f"{said.finding(answered, model, label, answered.leading(h), h)}{scope}.")


def _print(title: str, contest: Contest) -> None:
    rows = []
    for h in contest.horizons:
        for statistic in contest.statistics(h):
            for model in contest.forecasts:
                match = contest.match(model, statistic, h)
                scores = (f"{score:.3f}" for score in (match.outside, match.model))
                p = None if match.p_value is None else f"{match.p_value:.3f}"
                kind = [str(statistic), said.measure(statistic)]
                rows.append([h, *kind, model, match.count, *scores, p])
    columns = ["h", "forecast", "score", "model", "origins", contest.record.name, "the\nmodel", "p"]
    print_table(title, columns, rows)
