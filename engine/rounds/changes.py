"""What changed between two forecast rounds, for one target period, in steps that add up.

The last round's fit is taken to this round's data one step at a time, on the same random numbers:
revised history, then the new periods at their expected values, then each variable's news. Only
then is it estimated again, so a model whose data are its parameters keeps its old analogues.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError, blame
from engine.data import Dataset
from engine.data.periods import parse_period
from engine.data.ragged_edge import Published
from engine.forecasting.forecast import FORMAT, Forecast
from engine.forecasting.outlook import Outlook
from engine.rounds.attribution import measure_names, measures, outlook_from, own_view, shapley
from engine.shocks.update import update

BEFORE, AFTER = "before", "after"


@dataclass(frozen=True, eq=False)
class Changes:
    """Two rounds' forecasts of one period, and the steps from the first to the second.

    Attributes
    ----------
    before, after : Forecast
    target : Period
    table : DataFrame
        A column for each measure. The rows are "before"; the steps "revisions", "time",
        "news: NAME" for each variable, "re-estimation" and "judgement"; and their sum, "after".

    Examples
    --------
    >>> engine.changes(model.forecast("2008Q2"), forecast).steps.index[:2].tolist()
    ['revisions', 'time']
    """

    before: Forecast
    after: Forecast
    target: pd.Period
    table: pd.DataFrame

    @property
    def steps(self) -> pd.DataFrame:
        """The table without its two ends."""
        return self.table.iloc[1:-1]

    @property
    def outlooks(self) -> tuple[Outlook, Outlook]:
        """The target period, as each round saw it."""
        before, after = (one[_horizon(one, self.target)] for one in (self.before, self.after))
        return before, after

    def to_dict(self) -> dict[str, Any]:
        """As `macroscape changes --json` prints it."""
        return {
            "format": FORMAT,
            "target": str(self.target),
            "rounds": {BEFORE: _described(self.before), AFTER: _described(self.after)},
            "threshold": self.after.data.threshold,
            "measures": {
                name: {BEFORE: own[BEFORE], AFTER: own[AFTER], "steps": self.steps[name].to_dict()}
                for name, own in self.table.items()
            },
        }


def changes(before: Forecast, after: Forecast, target: str | pd.Period | None = None) -> Changes:
    """Split the move in the 1-in-20 value, the median and the adverse chance into its causes.

    Parameters
    ----------
    before, after : Forecast
        The last round's and this one's. Each may have its own data, model and staff baseline.
    target : str or Period, optional
        The period that both forecast. By default the one after this round's origin.

    Returns
    -------
    Changes

    Examples
    --------
    >>> moved = engine.changes(model.forecast("2008Q2"), forecast)
    >>> str(moved.target), round(float(moved.table.loc["after", "growth_at_risk"]), 1)
    ('2008Q4', -9.3)
    """
    period, threshold = _checked(before, after, target), after.data.threshold
    old, new = own_view(before), own_view(after)
    far, near = _horizon(old, period), _horizon(new, period)

    def read(model: Any, history: Floats, edge: list[Published], horizon: int) -> Floats:
        return measures(outlook_from(model, history, edge, horizon), threshold)

    history, edge = _revised(old, new)
    revised = update(old.model.project(history, far, None), edge)  # type: ignore[attr-defined]
    expected, actual = _new_periods(revised, new, far - near)

    def given(news: frozenset[int]) -> Floats:
        kept = np.isin(np.arange(history.shape[1]), list(news))
        periods = old.model.sample.scales.to_model(np.where(kept, actual[0], expected[0]))
        ahead = [
            one if kept[one.column] else other
            for one, other in zip(actual[1], expected[1], strict=True)
        ]
        return read(old.model, np.vstack([history, periods]), ahead, near)

    names = old.data.names
    players = [j for j in range(len(names)) if far > near or any(p.column == j for p in actual[1])]
    waited, news = shapley(given, players)
    start, end = (measures(one, threshold) for one in (before[far], after[near]))
    own_start, own_end = (measures(one, threshold) for one in (old[far], new[near]))
    refitted = own_end
    if (refit := _refitted(old, new)) is not None:
        refitted = read(refit, refit.sample.scales.to_model(new.past), [*new.published], near)
    with_revisions = measures(revised[far], threshold)
    steps = {
        "revisions": with_revisions - own_start,
        "time": waited - with_revisions,
        **{f"news: {name}": news.get(j, 0 * start) for j, name in enumerate(names)},
        "re-estimation": refitted - waited - sum(news.values()),
        "judgement": (end - refitted) - (start - own_start),
    }
    steps = {name: np.where(np.abs(x) < 1e-13 * np.abs(start), 0, x) for name, x in steps.items()}
    rows = {BEFORE: start, **steps, AFTER: end}
    table = pd.DataFrame.from_dict(rows, "index", columns=measure_names(after.data))
    return Changes(before, after, period, table)


def _horizon(forecast: Forecast, period: pd.Period) -> int:
    assert forecast.origin
    return int(period.ordinal - forecast.origin.ordinal)


def _checked(before: Forecast, after: Forecast, target: str | pd.Period | None) -> pd.Period:
    if not (before.origin and after.origin) or any(
        f.averaged or f.shocked for f in (before, after)
    ):
        raise MacroscapeError("Compare two dated forecasts, neither shocked nor cumulative.")
    old, new = before.data, after.data
    if (old.names, old.frequency, old.growth) != (new.names, new.frequency, new.growth):
        raise MacroscapeError(
            f"The last round has {', '.join(old.names)} by {old.period_word}, and this one has "
            f"{', '.join(new.names)} by {new.period_word}. Give both the same variables and roles.",
            "since",
        )
    same = before.origin == after.origin
    if before.origin > after.origin or (same and old.day and new.day and old.day > new.day):
        raise MacroscapeError(
            f"The last round, of {old.day or before.origin}, is later than this one, of "
            f"{new.day or after.origin}. Choose an earlier one.",
            "since",
        )
    with blame("target"):
        period = parse_period(target) if target else after.origin + 1
    last = min(before.origin + len(before), after.origin + len(after))
    if last <= after.origin:
        raise MacroscapeError(
            f"The last round's forecast ends in {last}, before this one's begins. Choose a later "
            "round to compare with.",
            "since",
        )
    if period.freqstr != last.freqstr or not after.origin < period <= last:
        raise MacroscapeError(
            f"The two rounds do not both forecast {period}. Choose a target from "
            f"{after.origin + 1} to {last}.",
            "target",
        )
    return period


def _known_now(new: Forecast, periods: pd.PeriodIndex) -> Floats:
    """This round's whole values for these periods, with NaN where it has none."""
    data: Dataset = new.data
    assert new.origin
    frame = pd.DataFrame(new.past, data.periods[: len(new.history)])
    if new.row is not None:  # exactly as observed, which the model's scale may round
        frame.update(pd.DataFrame(data.values[: new.row + 1], frame.index))
    for one in new.published:
        if not one.sd:
            frame.loc[new.origin + one.horizon, one.column] = one.value
    return np.asarray(frame.reindex(periods).to_numpy())


def _revised(old: Forecast, new: Forecast) -> tuple[Floats, list[Published]]:
    """The last round's history and published values, as this round's data have them."""
    count = len(old.history)
    now = _known_now(new, pd.period_range(old.data.dates[0], periods=count + len(old)))
    moved = np.isfinite(now[:count]) & np.isfinite(old.data.values[:count])
    history = np.where(moved, old.model.sample.scales.to_model(now[:count]), old.history)
    values = (now[count + one.horizon - 1, one.column] for one in old.published)
    return history, [
        one if one.sd or np.isnan(value) else replace(one, value=float(value))
        for one, value in zip(old.published, values, strict=True)
    ]


def _new_periods(
    revised: Forecast, new: Forecast, gap: int
) -> tuple[tuple[Floats, list[Published]], tuple[Floats, list[Published]]]:
    """The `gap` new periods and this round's published values: as expected, and as they came."""
    known = {(one.horizon, one.column): one for one in revised.published}

    def expected(horizon: int, column: int, sd: float = 0.0) -> Published:
        marginal = revised[horizon].distribution.marginal(column)
        was = known.get((horizon, column)) or Published(0, 0, marginal.mean, marginal.sd)
        return Published(horizon - gap, column, was.value, min(sd, was.sd))

    size = len(new.data.names)
    means = np.array([expected(h + 1, j).value for h in range(gap) for j in range(size)])
    means = means.reshape(gap, size)
    came = _known_now(new, pd.period_range(end=new.origin, periods=gap)) if gap else means
    edge = [one for one in new.published if gap + one.horizon <= len(revised)]
    awaited = [expected(gap + one.horizon, one.column, one.sd) for one in edge]
    return (means, awaited), (np.where(np.isnan(came), means, came), edge)


def _refitted(old: Forecast, new: Forecast) -> Any:
    """The last round's model and settings on this round's sample; None if that is this round's."""
    was: Any = old.model
    if (was.name, was.settings, was.seed) == (new.model.name, new.model.settings, new.model.seed):
        return None
    sample = was.sample_of(new.data, was.settings, was.seed, len(new.model.sample.values) - 1)
    return type(was)(new.data, was.settings, sample, was.seed)


def _described(forecast: Forecast) -> dict[str, Any]:
    day = forecast.day
    return {"origin": str(forecast.origin), "as_of": day and str(day), "model": forecast.model.name}
