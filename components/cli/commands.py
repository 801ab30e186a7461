"""The commands. Each reads its options, calls the engine and prints."""

import os
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from components.cli.backtest import backtest
from components.cli.brief import brief
from components.cli.changes import changes
from components.cli.data import app as data_app
from components.cli.evidence import evidence
from components.cli.fit import fit
from components.cli.judgement import BaselineFile, Centre, Match, Origin, ReadTables, Tables, say
from components.cli.printing import (
    AsJson,
    print_forecast,
    print_json,
    print_table,
    progress_bar,
    warn,
)
from components.cli.replicate import replicate
from components.cli.setup import Scheduler, Setup, pairs, with_setup
from components.cli.weigh import weigh
from components.runtime.jobs import SCHEDULER
from components.text import vintages
from engine import Forecast, MacroscapeError, Response, bootstrap, chance_split, why_no_chance
from engine.data import cautions
from engine.data.periods import spoken_day
from engine.data.ragged_edge import knowledge
from engine.models import MODELS
from engine.rounds.centring import CentredForecast
from engine.shocks.bootstrap import NARROW_BANDS

app = typer.Typer(
    help="The joint outlook for growth and financial conditions. Alone, it serves the dashboard.",
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.add_typer(data_app, name="data")
app.command()(fit)
app.command()(backtest)
app.command()(evidence)
app.command()(weigh)
app.command()(changes)
app.command()(brief)
app.command()(replicate)


@app.command()
@with_setup
def serve(
    setup: Setup,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any free port.")] = 8050,
    no_browser: Annotated[bool, Option("--no-browser", help="Do not open a browser.")] = False,
    scheduler: Scheduler = None,
) -> None:
    """Serve the dashboard."""
    from components.web import server  # the other commands start sooner without Dash
    from components.workspace import Workspace

    data = setup.load()
    setup.check(data)  # a mistake belongs in the terminal, not on an empty page
    if MODELS[setup.model].abilities.quick:
        setup.fit(data)
    if scheduler:
        os.environ[SCHEDULER] = scheduler
    server.serve(Workspace(data, setup.params()), host, port, not no_browser)


@app.command()
@with_setup
def forecast(
    setup: Setup,
    origin: Origin = None,
    horizons: Annotated[int, Option(help="How many periods ahead.")] = 8,
    scenario: Annotated[Path | None, Option(help="A scenario file, or a table of paths.")] = None,
    staff: BaselineFile = None,
    centre: Centre = None,
    match: Match = None,
    read_table: ReadTables = None,
    with_evidence: Annotated[
        bool, Option("--evidence", help="How often an economy with one mode would show a split.")
    ] = False,
    state: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Start from a hypothetical value; may be repeated."),
    ] = None,
    cumulative: Annotated[
        bool, Option("--cumulative", help="Average growth since the origin.")
    ] = False,
    bands: Annotated[
        int | None, Option(metavar="DRAWS", help="Bootstrap 95% bands for the scenario's effects.")
    ] = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Print the joint forecast from one date."""
    try:
        values = {name: float(value) for name, value in pairs(state, "--state", "nfci=1.5").items()}
    except ValueError:
        raise MacroscapeError("Give each state a number, as in --state nfci=1.5.") from None
    if cumulative and scenario:
        raise MacroscapeError(
            "Drop --cumulative: with a scenario, the effect on the level is printed."
        )
    if bands is not None and not scenario:
        raise MacroscapeError("Bands are for a scenario's effects. Add --scenario FILE.")
    model = setup.fit(setup.load())
    baseline = model.forecast(origin, horizons, real_time=setup.real_time, state=values)
    if setup.vintages and model.data.vintages and not (setup.real_time or setup.as_of):
        warn(["This forecast is on today's figures. To use the vintages, add --real-time."])
    tables = Tables(match, read_table, model.data.dates[len(baseline.history) - 1])
    baseline = tables.centred(baseline, staff, centre)
    baseline = baseline.cumulative() if cumulative else baseline
    response = baseline.shock(tables.scenario(scenario, baseline)) if scenario else None
    say(response.notes if response else [])
    chances = _chances(baseline) if with_evidence else {}
    warn(baseline.warnings + (response.warnings if response else []), said=cautions(model.data))
    ends = []
    if response and bands is not None:
        with progress_bar("Bootstrapping") as progress:
            drawn = bootstrap(response, bands, progress=progress, scheduler=scheduler)
        warn([f"{NARROW_BANDS}."] * (model.name == "kernel"))
        ends = drawn.table.reset_index().to_dict("records")
    if as_json:
        document = (response or baseline).to_dict() | ({"bands": ends} if ends else {})
        for h, chance in chances.items():
            document["horizons"][h - 1]["evidence"] = {"chance_split": chance}
        print_json(document)
        return
    start = f"as of {baseline.origin}" if baseline.origin else "from a hypothetical state"
    if baseline.day:
        start = f"as of {spoken_day(baseline.day)} ({knowledge(baseline.data)})"
    analogues = baseline.effective_analogues
    resting = "" if analogues is None else f", on {analogues:.1f} effective analogues"
    print_forecast(f"{model.label} forecast {start}{resting}", baseline)
    if baseline.data.vintage_days:
        print(vintages.of_forecast(baseline.data))
    for h, chance in chances.items():
        print(
            f"At horizon {h}, an economy with one mode would show a split {chance:.0%} of the time."
        )
    if isinstance(baseline, CentredForecast):
        print(_judgement(baseline))
    if response:
        print_forecast(f"Counterfactual: {response.scenario.name}", response.counterfactual)
        print(_effect(response))
        if response.plausibility:
            print(f"{response.plausibility.words} {response.explanation}".strip())
    if ends:
        rows = [[*end.values()] for end in ends if end["measure"] in ("mean", "q05", "q95")]
        print_table("95% bands for the effects", [*ends[0]], rows)


def _chances(forecast: Forecast) -> dict[int, float]:
    """The chance of a split at each horizon that it covers. Why it misses any goes in a note."""
    if forecast.centred or forecast.published:
        kind = "a centred" if forecast.centred else "an updated"
        say([f"The chance of a split is computed for the model's own forecast, not {kind} one."])
        return {}
    reasons = {h: why_no_chance(forecast, h) for h in range(1, len(forecast) + 1)}
    say(list(dict.fromkeys(filter(None, reasons.values()))))
    chances = {h: chance_split(forecast, h) for h, reason in reasons.items() if not reason}
    return {h: chance for h, chance in chances.items() if chance is not None}


def _judgement(forecast: CentredForecast) -> str:
    from components.text import judgement

    return (
        f"This forecast is {judgement.centred_on(forecast)}. {judgement.distance(forecast)}.\n"
        f"{judgement.farthest(forecast)}\n{judgement.method(forecast)}\n"
    )


def _effect(response: Response) -> str:
    data, horizons = response.baseline.data, len(response.baseline)
    if data.rate == "none":
        label, mean = data.variables[data.growth].label, response.mean_effect.mean()
        return f"Effect on {label}, on average to horizon {horizons}: {mean:+z.2f}"
    return (
        f"Effect on the level of output by horizon {horizons}: {response.level_effect[-1]:+z.2f}%"
    )
