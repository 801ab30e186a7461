"""One scenario, repeated: over bootstrap samples for bands, and over dates for state dependence."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError
from engine.core.parallel import Progress, spread
from engine.forecasting.forecast import Forecast
from engine.shocks.response import Response
from engine.shocks.scenario import Scenario, ScenarioSource

BLOCK, DRAWS, COVERAGE = 8, 500, 0.95
MOST_DRAWS = 10_000
# As docs/reference/coverage.md measures it.
NARROW_BANDS = "In simulations the kernel's 95% bands held the truth only 55% to 75% of the time"
PLACES = (0.01, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.99)  # baseline quantiles


@dataclass(frozen=True, eq=False)
class Bands:
    """Pointwise `low` and `high` for each response, indexed as in `Response.to_frame`.

    `failed` counts the draws left out because the scenario was impossible in them. `cdf` has the
    bands of `Response.cdf_difference`, by variable, horizon and value.
    """

    table: pd.DataFrame
    draws: int
    failed: int
    cdf: pd.DataFrame


def bootstrap(
    response: Response,
    draws: int = DRAWS,
    block: int = BLOCK,
    coverage: float = COVERAGE,
    progress: Progress | None = None,
    scheduler: str | None = None,
) -> Bands:
    """Moving-block bootstrap bands (Wang, Oka and Zhu, B.5): refit, then shock the same state.

    Parameters
    ----------
    response : Response
        If its baseline is centred on the staff's, so is that of every draw.
    draws : int
        Resampled histories, from 2 to 10,000.
    block : int
        The periods in each block.
    coverage : float
        Of each pointwise band.
    progress : callable, optional
        Called with the draws done and their total. It cancels by raising.
    scheduler : str, optional
        The address of a Dask cluster to run the draws on.

    Returns
    -------
    Bands

    Examples
    --------
    >>> response = forecast.shock({"shocks": [{"variable": "nfci", "kind": "shift", "size": 1.0}]})
    >>> list(engine.bootstrap(response, draws=4).table)
    ['low', 'high']
    """
    baseline = response.baseline
    model = baseline.model
    count = model.sample.rows.size
    if not (2 <= draws <= MOST_DRAWS and 1 <= block <= count and 0 < coverage < 1):
        raise MacroscapeError(
            f"Bands take 2 to {MOST_DRAWS:,} draws, a block of 1 to {count} periods, "
            "and a coverage between 0 and 1."
        )

    places = {
        (name, outlook.horizon): np.array([outlook.marginal(name).quantile(p) for p in PLACES])
        for name in baseline.data.names
        for outlook in baseline
    }

    # Only the fit and the state are sent to a cluster, not the baseline's distributions.
    start = baseline.bare()
    draw = partial(_draw, start, len(baseline), response.scenario, block, places)
    results = spread(draw, np.random.SeedSequence(model.seed).spawn(draws), progress, scheduler)
    kept = [result for result in results if result is not None]
    if len(kept) < max(2, draws / 2):
        raise MacroscapeError(
            f"The scenario is impossible in {draws - len(kept)} of {draws} resampled histories, "
            "so bands would mislead. Soften it."
        )

    def band(values: Sequence[ArrayLike], index: pd.Index) -> pd.DataFrame:
        ends = np.quantile(np.array(values), [(1 - coverage) / 2, (1 + coverage) / 2], axis=0)
        return pd.DataFrame(ends.T, index, ["low", "high"])

    tables, curves = zip(*kept, strict=True)
    points = pd.MultiIndex.from_tuples(
        [(*key, value) for key, at in places.items() for value in at],
        names=["variable", "horizon", "value"],
    )
    cdf = band(curves, points).sort_index()
    return Bands(band(tables, tables[0].index), draws, draws - len(kept), cdf)


def _draw(
    start: Forecast,
    horizons: int,
    scenario: Scenario,
    block: int,
    places: dict[tuple[str, int], Floats],
    seed: np.random.SeedSequence,
) -> tuple[pd.Series, Floats] | None:
    model = start.model
    try:
        refitted = model.refit(model.sample.resample(block, np.random.default_rng(seed)))
        drawn = start.afresh(refitted, horizons).shock(scenario)
    except MacroscapeError:
        return None
    curves = [drawn.cdf_difference(h, name, at) for (name, h), at in places.items()]
    return drawn.to_frame(modes=False)["response"], np.concatenate(curves)


def across_dates(forecasts: Iterable[Forecast], scenario: ScenarioSource) -> pd.DataFrame:
    """The same scenario at each origin, to show how its effect depends on the state.

    Parameters
    ----------
    forecasts : iterable of Forecast
    scenario : Scenario, dict or path

    Returns
    -------
    DataFrame
        A row for each `origin` and `horizon`, with the change in `mean_growth` and in
        `growth_at_risk`, in growth's units, and in the `level` of output, in percent. They are NaN
        where the scenario is impossible.

    Examples
    --------
    >>> tighter = {"shocks": [{"variable": "nfci", "kind": "shift", "size": 1.0}]}
    >>> engine.across_dates([model.forecast("2005Q1"), forecast], tighter).shape
    (16, 5)
    """
    scenario = Scenario.load(scenario)
    rows: list[tuple[object, ...]] = []
    for baseline in forecasts:
        origin = str(baseline.origin)
        try:
            response = baseline.shock(scenario)
        except MacroscapeError as error:
            if error.field.endswith("variable"):
                raise
            rows += [(origin, outlook.horizon, np.nan, np.nan, np.nan) for outlook in baseline]
            continue
        output = baseline.data.rate != "none"
        levels = response.level_effect if output else [None] * len(baseline)
        for before, after, level in zip(baseline, response.counterfactual, levels, strict=True):
            at_risk = after.growth_at_risk() - before.growth_at_risk()
            rows.append(
                (origin, before.horizon, after.growth.mean - before.growth.mean, at_risk, level)
            )
    return pd.DataFrame(
        rows, columns=["origin", "horizon", "mean_growth", "growth_at_risk", "level"]
    )
