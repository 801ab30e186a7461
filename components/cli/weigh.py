"""`macroscape weigh`: do the baseline and the scenarios cover the model's risks?"""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import engine
from components.cli.judgement import BaselineFile, Centre, Match, Origin, ReadTables, Tables, say
from components.cli.printing import AsJson, print_json, print_table, warn
from components.cli.setup import Setup, with_setup
from engine import MacroscapeError
from engine.data import cautions
from engine.rounds.weights import MEANING


@with_setup
def weigh(
    setup: Setup,
    more: Annotated[list[Path] | None, Argument(hidden=True, metavar="")] = None,
    scenario: Annotated[
        list[Path] | None, Option(metavar="FILE...", help="Scenario files or tables.")
    ] = None,
    origin: Origin = None,
    baseline: BaselineFile = None,
    centre: Centre = None,
    horizon: Annotated[
        int | None, Option(help="Weigh average growth up to this horizon (default: a year).")
    ] = None,
    spread: Annotated[
        Literal["normal", "model"],
        Option(help="The baseline's density: a normal fan, or the model's own shape."),
    ] = "normal",
    draft: Annotated[
        Path | None, Option(metavar="FILE", help="Write a scenario for the largest uncovered risk.")
    ] = None,
    match: Match = None,
    read_table: ReadTables = None,
    as_json: AsJson = False,
) -> None:
    """Weigh a baseline and its scenarios against the model's distribution."""
    if not (files := [*(scenario or []), *(more or [])]):
        raise MacroscapeError("There is nothing to weigh. Add --scenario FILE.")
    model = setup.fit(setup.load())
    horizons = max(horizon or 0, 2 * model.data.per_year)
    plain = model.forecast(origin, horizons, real_time=setup.real_time)
    tables = Tables(match, read_table, plain.origin)
    forecast = tables.centred(plain, baseline, centre)
    scenarios = [tables.scenario(file, forecast) for file in files]
    found = engine.weigh(forecast, scenarios, horizon, spread)
    warn(forecast.warnings, said=cautions(model.data))
    drafted = found.draft()
    if draft and drafted:
        drafted.save(draft)
    if draft:
        say([f"Wrote {draft}." if drafted else "No risk is left that needs a scenario."])
    if as_json:
        print_json(
            {"format": 1, "model": model.name, "origin": str(plain.origin)} | found.to_dict()
        )
        return
    title = f"{found.quantity}, as of {plain.origin}"
    print_table(title, ["story", "weight"], found.weights.items())
    print(
        f"Concordance with the {model.label} model: {found.concordance:.3f} of a possible 0.5, "
        f"against {found.baseline_concordance:.3f} for the baseline alone."
    )
    print(f"{found.words}\n{MEANING}")
    if drafted and not draft:
        print("To draft a scenario for that gap, add --draft FILE.")
