"""`macroscape backtest`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from components.cli.judgement import ReadTables
from components.cli.outside import OutsideFiles, print_contests, read_all
from components.cli.printing import AsJson, print_json, print_table, progress_bar, warn
from components.cli.setup import Scheduler, Setup, with_setup
from components.state.terms import Terms
from components.text import trust, vintages
from components.text.tables import to_csv
from engine import Backtest, fit
from engine.core.files import check_writable, write_atomically
from engine.data.real_time import spoken_outcome
from engine.evaluation.backtest import compare, origins
from engine.evaluation.model_spec import model_specs
from engine.evaluation.replay import Replay

SHOWN = {4: (1, 2, 4, 8), 12: (1, 3, 6, 12, 24)}  # horizons, by the periods in a year


@with_setup
def backtest(
    setup: Setup,
    models: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="As in kernel,var,kernel:bandwidth=0.3. The first is the benchmark "
            "(default: that of --model, and var).",
        ),
    ] = None,
    first_origin: Annotated[
        str | None, Option(help="The first date to forecast from (default: after 9.5 years).")
    ] = None,
    horizons: Annotated[int, Option(help="How many periods ahead.")] = 8,
    window: Annotated[
        int | None, Option(help="Estimate on this many of the latest periods (default: all).")
    ] = None,
    refit_every: Annotated[int, Option(help="Keep each fit for this many origins.")] = 1,
    workers: Annotated[int | None, Option(help="Processes (default: one a core, up to 6).")] = None,
    scheduler: Scheduler = None,
    series: Annotated[
        Path | None, Option(metavar="FILE", help="Also write every forecast's scores as CSV.")
    ] = None,
    no_cache: Annotated[bool, Option("--no-cache", help="Neither read nor keep origins.")] = False,
    outcome: Annotated[
        str,
        Option(metavar="first|latest|N", help="With vintages, the release to score against."),
    ] = "latest",
    outside: OutsideFiles = None,
    read_table: ReadTables = None,
    as_json: AsJson = False,
) -> None:
    """Forecast from every past date with what was known by then, and score the models."""
    if series:
        check_writable(series)
    data = setup.load()
    specs = model_specs(
        data, f"{setup.model},var" if models is None else models, setup.seed, setup.settings
    )
    replay = Replay(
        data,
        horizons,
        window,
        refit_every,
        workers=workers,
        scheduler=scheduler,
        cache=not no_cache,
        outcome=outcome,
    )
    rows = origins(replay, specs, first_origin)
    records = read_all(outside, read_table, data)
    with progress_bar("Backtesting") as progress:
        result = compare(replay, specs, rows, progress, records)
    warn(result.warnings)
    if series:
        fits = {
            name: fit(data, e.model_class.name, seed=e.seed, **e.settings.model_dump())
            for name, e in result.entrants.items()
        }
        write_atomically(series, to_csv(result.to_frame(fits)).encode())
    if as_json:
        print_json(result.to_dict())
        return
    calm = result.without_pandemic()
    title = f"Real-time forecasts from {result.origins[0]} to {result.origins[-1]}"
    title += "" if data.vintages else ", on revised data"
    _print(title + ("" if calm is result else ", with the pandemic"), result)
    if calm is not result:
        _print("Without the pandemic", calm)
    if data.vintages:
        print(f"{vintages.of_record(data)} Scored against {spoken_outcome(outcome)}.")
    print("Log scores are better high, the others low. p tests the gap to the leader.")
    answered = calm if calm.count(1) else result
    if answered.count(1):
        scope = "" if answered is result else " (without the pandemic)"
        print(f"\n{trust.headline(answered, 1)}{scope}.")
        for purpose, answer in trust.purposes(answered, 1):
            print(f"{purpose}: {answer}")
    print_contests(result)


def _print(title: str, result: Backtest) -> None:
    names = result.data.names
    wanted = sorted({*SHOWN[result.data.per_year], result.horizons})
    horizons = [h for h in wanted if h <= result.horizons and result.count(h)]
    measures = {"rmse": "RMSE", "crps": "CRPS"}
    columns = ["h", "model", "origins", "log\nscore", "p", "energy\nscore"]
    columns += [f"{n}\n{m}" for n in names for m in (*measures.values(), "PITs")]
    rows = []
    for h in horizons:
        for standing in result.leaderboard(h):
            model = standing.name
            row = [h, model, result.count(h), standing.log_score]
            row.append(None if standing.p_value is None else f"{standing.p_value:.3f}")
            row.append(float(result.mean(model, "energy_score", h)))
            for i, name in enumerate(names):
                row += [float(result.mean(model, measure, h)[i]) for measure in measures]
                row.append("fail" if result.calibration(model, name, h).rejected else "pass")
            rows.append(row)
    print_table(title, columns, rows)
    for h in horizons:
        print(f"Horizon {h}: {result.verdict(h)}.")
    print()
    _print_tails(result, horizons)


def _print_tails(result: Backtest, horizons: list[int]) -> None:
    terms, rows = Terms.of(result.data), []
    for h in horizons:
        for model in result.tail_leaderboard(h):
            own = result.tail(model, terms.variable.name, h)
            scores = f"{own.tick_loss:.3f}", f"{own.tick_gain:+z.0%}", f"{own.weighted_crps:.3f}"
            timing = own.dynamic_p if own.hits else "no misses"
            rows.append([h, model, *scores, own.hits, own.expected_hits, own.coverage_p, timing])
    columns = ["h", "model", "tick\nloss", "gain over\nhistorical", "weighted\nCRPS", "misses"]
    print_table(terms.at_risk, [*columns, "expected", "coverage\np", "timing\np"], rows)
