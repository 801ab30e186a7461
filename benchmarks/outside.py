"""`recommended` against the Survey of Professional Forecasters and the Greenbook, in real time.

    python -m benchmarks.outside FOLDER

prints every table. Somewhere under the folder lie the Philadelphia Fed's ROUTPUTQvQd.xlsx,
medianGrowth.xlsx, prob.xlsx and GBweb_Row_Format.xlsx. Without them only the size of the test of
equal accuracy is measured, by simulation.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import norm

import engine
from benchmarks.harness import Result
from engine.core.arrays import Floats
from engine.data.outside import POINT, OutsideForecasts, Round, Statistic, read_outside
from engine.data.outside.record import CONTRACTION
from engine.evaluation.backtest import origins
from engine.evaluation.model_spec import model_specs
from engine.evaluation.outside.accuracy import equal_accuracy, losses
from engine.evaluation.outside.contest import Contest
from engine.evaluation.outside.entry import contest, entered
from engine.evaluation.outside.same_day import Answer, SameDay
from engine.evaluation.replay import Replay
from engine.rounds.survey import survey_baseline

FOLDER = Path(__file__).parents[2] / "shared" / "more-data"
FILES = {"SPF": "medianGrowth.xlsx", "RECESS": "prob.xlsx", "Greenbook": "GBweb_Row_Format.xlsx"}
VINTAGES = "ROUTPUTQvQd.xlsx"
MODEL, CENTRED, HORIZONS = "recommended", "centred", 5
TAIL = Statistic("quantile", 0.05)


def equally_good(statistic: Statistic, count: int, horizon: int, trials: int) -> Floats:
    """The gaps in loss, (trials, count), between two ideal forecasters who know different things.

    Growth is 2.2 plus three like parts, of which each forecaster sees one. The parts overlap as
    errors at that horizon do, and their volatility drifts.
    """
    rng, burn = np.random.default_rng(0), 50
    noise = rng.standard_normal((4, trials, burn + count))
    parts = lfilter(np.full(horizon, horizon**-0.5), 1, noise[:3])[..., burn:]
    scale = np.exp(lfilter([0.2], [1, -0.9], noise[3]))[:, burn:]
    outcomes, means, sd = 2.2 + scale * parts.sum(axis=0), 2.2 + scale * parts[:2], scale * 2**0.5
    if statistic.is_chance:
        said = norm.cdf(statistic.level, means, sd)
    else:
        said = means if statistic == POINT else norm.ppf(statistic.level, means, sd)
    one, other = losses(statistic, said, outcomes)
    return np.asarray(one - other)


def sizes() -> pd.DataFrame:
    """How often the 5% test tells equally good forecasters apart, in 2,000 trials."""
    designs = [(20, 1), (40, 1), (40, 4), (160, 1), (160, 4), (160, 8)]

    def size(statistic: Statistic, count: int, horizon: int) -> float:
        trials = equally_good(statistic, count, horizon, 2000)
        return float(np.mean([(equal_accuracy(gaps, horizon) or 0) < 0.05 for gaps in trials]))

    table = {str(s): [size(s, *design) for design in designs] for s in (POINT, TAIL, CONTRACTION)}
    return pd.DataFrame(table, pd.MultiIndex.from_tuples(designs, names=["forecasts", "horizon"]))


@dataclass(frozen=True, eq=False)
class CentredOnSurvey(SameDay):
    """Each forecast is centred on that day's survey: by a tilt, or if that is refused a shift."""

    survey: OutsideForecasts

    def answer(self, forecast: engine.Forecast, made: Round) -> Answer:
        baseline = survey_baseline(self.survey, forecast)[0]
        try:
            centred = engine.centre(forecast, baseline)
        except engine.MacroscapeError:
            centred = engine.centre(forecast, baseline, "shift")
        return super().answer(centred, made)


def contests(folder: Path) -> Iterator[tuple[str, str, Contest]]:
    """The outcome, what is compared, and the contest."""
    data = engine.load("us", vintages={"gdp": next(folder.rglob(VINTAGES))})
    specs, replay = model_specs(data, MODEL), Replay(data, HORIZONS)
    rows = origins(replay, specs, None)
    records = {
        name: entered(read_outside(next(folder.rglob(file)), data, name), replay, rows)
        for name, file in FILES.items()
    }
    survey = records["SPF"]
    plain = SameDay.asking(replay, [], HORIZONS)
    centring = CentredOnSurvey(replay, plain.statistics, HORIZONS, survey)
    answers = {
        MODEL: plain.run(specs, survey.rounds)[0],
        CENTRED: centring.run(specs, survey.rounds)[0],
    }

    def table(model: str, rounds: tuple[Round, ...]) -> dict[Statistic, Floats]:
        own = [answers[model][survey.rounds.index(made)] for made in rounds]
        assert not (failed := [why for why in own if isinstance(why, str)]), failed
        return {
            s: np.array([a[s] for a in own if not isinstance(a, str)]) for s in plain.statistics
        }

    for outcome in ("first", "latest"):
        found = {
            n: contest(own, replace(replay, outcome=outcome), specs) for n, own in records.items()
        }
        for name, own in found.items():
            more = {} if name == "Greenbook" else {CENTRED: table(CENTRED, own.record.rounds)}
            yield outcome, name, replace(own, forecasts={**own.forecasts, **more})
        # The model takes the survey's place, to be tested against its own centred forecasts.
        uncentred = table(MODEL, survey.rounds)
        itself = replace(survey, values={s: uncentred[s] for s in (POINT, TAIL, CONTRACTION)})
        centred = {CENTRED: table(CENTRED, survey.rounds)}
        yield outcome, MODEL, replace(found["SPF"], record=itself, forecasts=centred)


def scores(folder: Path) -> pd.DataFrame:
    rows = []
    for outcome, rival, whole in contests(folder):
        for pandemic, own in ((False, whole.without_pandemic()), (True, whole)):
            for model, h in product(own.forecasts, own.horizons):
                for statistic in own.statistics(h):
                    periods = own.origins[own.counted(statistic, h)] + h
                    row = [pandemic, outcome, rival, model, str(statistic), h, *periods[[0, -1]]]
                    rows.append([*row, *vars(own.match(model, statistic, h)).values()])
    columns = ["pandemic", "outcome", "rival", "model", "statistic", "horizon"]
    figures = ["from", "to", "forecasts", "rival's score", "model's score", "p"]
    return pd.DataFrame(rows, columns=[*columns, *figures]).set_index(columns).sort_index()


def outcomes(folder: Path) -> pd.DataFrame:
    """The same forecasts' tick loss a quarter ahead, against each release, on the same origins."""
    data = engine.load("us", vintages={"gdp": next(folder.rglob(VINTAGES))})
    releases, models = ("first", "2", "12", "latest"), (MODEL, "quantile", "kernel", "var")
    found = [engine.backtest(data, models, horizons=1, outcome=one) for one in releases]
    shared = np.all([one.without_pandemic().scored for one in found], axis=0)
    losses = [
        [replace(r, scored=shared).tail(m, "gdp", 1).tick_loss for r in found] for m in models
    ]
    return pd.DataFrame(losses, pd.Index(models, name=f"{shared.sum()} forecasts"), releases)


def run() -> Iterator[Result]:
    table = 100 * sizes()
    detail = f"from {table.min().min():.1f}%, over {table.size} designs of 2,000 trials"
    yield Result("Size of the 5% test of equal accuracy", table.max().max(), "%", detail, most=6.5)
    if not all(any(FOLDER.rglob(file)) for file in (VINTAGES, *FILES.values())):
        return
    for (outcome, rival, model, statistic, h), row in scores(FOLDER).loc[False].iterrows():
        if h in (1, 4):
            *_, count, theirs, ours, p = row
            name = f"{model} against {rival}: {statistic}, horizon {h}, {outcome} outcomes"
            detail = f"{ours:.3f} against {theirs:.3f} on {count} forecasts; p = {p:.3f}"
            yield Result(name, 100 * ours / theirs, "% of their loss", detail)


if __name__ == "__main__":
    print(sizes().to_string())
    if sys.argv[1:]:
        print(outcomes(Path(sys.argv[1])).to_string(float_format="%.3f"))
        print(scores(Path(sys.argv[1])).to_string(float_format="%.3f"))
