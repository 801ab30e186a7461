"""`macroscape changes`: what has moved the risks since the last round?"""

from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from typer import Option

import engine
from components.cli.judgement import BaselineFile, Centre, Match, Origin, ReadTables, Tables, say
from components.cli.printing import AsJson, print_json, print_table, warn
from components.cli.setup import Setup, with_setup
from engine import Forecast, MacroscapeError
from engine.core.files import read_bytes
from engine.data import cautions
from engine.models.base import Model
from engine.rounds.calendar import horizons_to, is_date, last_round


@with_setup
def changes(
    setup: Setup,
    origin: Origin = None,
    since: Annotated[
        str | None,
        Option(
            metavar="DATE_OR_BRIEFING",
            help="The last round: a period, a day or a briefing file (default: a period earlier).",
        ),
    ] = None,
    target: Annotated[
        str | None,
        Option(metavar="PERIOD", help="The period forecast (default: that after the origin)."),
    ] = None,
    baseline: BaselineFile = None,
    centre: Centre = None,
    match: Match = None,
    read_table: ReadTables = None,
    as_json: AsJson = False,
) -> None:
    """Split the move in the risks since the last round into its causes."""
    model = setup.fit(setup.load())
    start = model.data.dates[model.data.row(origin) if origin else -1]
    after = model.forecast(start, horizons_to(model.data, start, target), real_time=setup.real_time)
    after = Tables(match, read_table, start).centred(after, baseline, centre)
    before = _before(setup, model, after, since, target or str(start + 1))
    moved = engine.changes(before, after, target)
    drivers = engine.drivers(after, moved.outlooks[1].horizon)
    warn(after.warnings, said=cautions(model.data))
    if as_json:
        print_json(moved.to_dict() | {"drivers": drivers.to_dict(), "warnings": after.warnings})
        return
    from components.state.terms import Terms  # the other commands start sooner without these
    from components.text import rounds

    terms = Terms.of(after.data)
    columns = ["", terms.at_risk, "median", f"chance of {terms.event}, %"]

    def rows(table: pd.DataFrame) -> list[list[Any]]:
        return [[name, a, b, 100 * c] for name, a, b, c in table.itertuples()]

    then, now = (rounds.dated(forecast) for forecast in (before, after))
    print_table(
        f"What changed for {moved.target}, from {then} to {now}", columns, rows(moved.table)
    )
    print_table(f"The drivers of the risk for {moved.target}", columns, rows(drivers))
    if after.day:
        print(rounds.knew(after))


def _before(
    setup: Setup, model: Model[Any], after: Forecast, since: str | None, target: str
) -> Forecast:
    if since and not is_date(since):
        return _from_briefing(Path(since), after, target)
    data, origin = last_round(model.data, after.origin, since)
    earlier = model if data is model.data else setup.fit(data)
    try:
        horizons = horizons_to(data, origin, target)
        return earlier.forecast(origin, horizons, real_time=setup.real_time)
    except MacroscapeError as error:
        raise MacroscapeError(f"The last round, {origin}, has no forecast. {error}") from None


def _from_briefing(file: Path, after: Forecast, target: str) -> Forecast:
    from components.briefing.document import MOST_BYTES, Briefing
    from components.briefing.rolling import main_scene

    if not file.is_file():
        raise MacroscapeError(
            f"{file} is no period, day or briefing file. Write --since as 2008Q2, as 2008-07-25, "
            "or as the path of a briefing."
        )
    scene = main_scene(Briefing.parse(read_bytes(file, MOST_BYTES)))
    if scene.view.model != after.model.name:
        say([
            f"The briefing used the {scene.view.model} model, so the change to {after.model.name} "
            f"counts as judgement. To keep the model, add --model {scene.view.model}."
        ])  # fmt: skip
    horizons = horizons_to(scene.data, scene.origin, target)
    return (
        scene.baseline
        if horizons == scene.horizons
        else scene.forecast_at(scene.origin, None, horizons)
    )
