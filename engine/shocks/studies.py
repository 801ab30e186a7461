"""One scenario, repeated: over bootstrap samples for bands, and over dates for state dependence."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.errors import MacroscapeError
from engine.forecast import Forecast
from engine.parallel import Progress, spread
from engine.shocks.response import Response
from engine.shocks.scenario import Scenario, ScenarioSource

BLOCK, DRAWS, COVERAGE = 8, 500, 0.95
MOST_DRAWS = 10_000


@dataclass(frozen=True, eq=False)
class Bands:
    """Pointwise `low` and `high` for each response, indexed as in `Response.to_frame`.

    `failed` counts the draws left out because the scenario was impossible in them.
    """

    table: pd.DataFrame
    draws: int
    failed: int


def bootstrap(
    response: Response,
    draws: int = DRAWS,
    block: int = BLOCK,
    coverage: float = COVERAGE,
    progress: Progress | None = None,
) -> Bands:
    """Moving-block bootstrap bands (Wang, Oka and Zhu, B.5): refit, then shock the same state."""
    baseline = response.baseline
    model = baseline.model
    count = model.sample.rows.size
    if not (2 <= draws <= MOST_DRAWS and 1 <= block <= count and 0 < coverage < 1):
        raise MacroscapeError(
            f"Bands take 2 to {MOST_DRAWS:,} draws, a block of 1 to {count} periods, "
            "and a coverage between 0 and 1."
        )

    def draw(seed: np.random.SeedSequence) -> pd.Series | None:
        try:
            refitted = model.refit(model.sample.resample(block, np.random.default_rng(seed)))
            forecast = refitted.project(baseline.history, len(baseline), None)
            ruled = replace(forecast, rule=baseline.rule, pair=baseline.pair)
            return ruled.shock(response.scenario).to_frame(modes=False)["response"]
        except MacroscapeError:
            return None

    results = spread(draw, np.random.SeedSequence(model.seed).spawn(draws), progress)
    kept = [result for result in results if result is not None]
    if len(kept) < max(2, draws / 2):
        raise MacroscapeError(
            f"The scenario is impossible in {draws - len(kept)} of {draws} resampled histories, "
            "so bands would mislead. Soften it."
        )
    low, high = np.quantile(np.array(kept), [(1 - coverage) / 2, (1 + coverage) / 2], axis=0)
    return Bands(pd.DataFrame({"low": low, "high": high}, kept[0].index), draws, draws - len(kept))


def across_dates(forecasts: Iterable[Forecast], scenario: ScenarioSource) -> pd.DataFrame:
    """The same scenario at each origin, by horizon. Where it is impossible the row is NaN."""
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
        for before, after, level in zip(
            baseline, response.counterfactual, response.level_effect, strict=True
        ):
            at_risk = after.growth_at_risk() - before.growth_at_risk()
            rows.append(
                (origin, before.horizon, after.growth.mean - before.growth.mean, at_risk, level)
            )
    return pd.DataFrame(
        rows, columns=["origin", "horizon", "mean_growth", "growth_at_risk", "level"]
    )
