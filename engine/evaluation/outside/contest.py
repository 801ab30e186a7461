"""One outside forecaster against the models: scores, tests and reliability."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from engine.core.arrays import Booleans, Floats
from engine.core.errors import MacroscapeError, unknown
from engine.data import Dataset
from engine.data.outside import POINT, OutsideForecasts, Statistic
from engine.data.periods import parse_span
from engine.data.sources.named import PANDEMIC
from engine.evaluation.calibration import SIZE
from engine.evaluation.outside.accuracy import MEASURES, equal_accuracy, losses
from engine.evaluation.outside.reliability import reliability


@dataclass(frozen=True)
class Match:
    """One model against the outside forecaster, on `count` forecasts. Scores are better low.

    `p_value` is that of equal accuracy, or None if there are too few forecasts to test.
    """

    count: int
    outside: float
    model: float
    p_value: float | None

    @property
    def significant(self) -> bool:
        return self.p_value is not None and self.p_value < SIZE


@dataclass(frozen=True, eq=False)
class Contest:
    """Someone else's forecasts beside the models' of the same days, as in `Backtest.outside`.

    A `statistic` is named as a column of their table: "point", "q05" or "below 0". Horizon 1 is
    the period after each round's origin, which is the period in which it was made.

    Attributes
    ----------
    record : OutsideForecasts
        The rounds that fall in the backtest, one a period.
    forecasts : mapping of str to mapping of Statistic to ndarray, (rounds, horizons)
        Each model's, by its name.
    outcomes, scored : ndarray, (rounds, horizons)
        What followed, and whether it counts: it is known, and every model has a forecast.
    warnings : tuple of str
        What limits the comparison.

    Examples
    --------
    >>> periods = pd.period_range("2014Q1", "2018Q4", freq="Q")
    >>> table = pd.DataFrame({"origin": periods, "horizon": 1, "point": 2.5})
    >>> result = engine.backtest(data, "var", "2014Q1", 1, outside={"Staff": table})
    >>> result.outside["Staff"].match("var", "point", 1).count
    20
    """

    data: Dataset = field(repr=False)
    record: OutsideForecasts
    forecasts: Mapping[str, Mapping[Statistic, Floats]] = field(repr=False)
    outcomes: Floats = field(repr=False)
    scored: Booleans = field(repr=False)
    warnings: tuple[str, ...] = ()

    @property
    def origins(self) -> pd.PeriodIndex:
        """Of each round."""
        return pd.PeriodIndex([made.origin for made in self.record.rounds], name="origin")

    @property
    def horizons(self) -> list[int]:
        """Those at which something is scored."""
        return [h for h in range(1, self.scored.shape[1] + 1) if self.statistics(h)]

    def statistics(self, horizon: int) -> list[Statistic]:
        """What is scored at a horizon: chances, the bad side's quantiles, the point, the rest."""
        side = -self.data.variables[self.data.growth].adverse

        def rank(one: Statistic) -> tuple[int, float]:
            if one.is_chance:
                return 0, abs(one.level - self.data.threshold)
            tail = one.kind == "quantile" and side * (one.level - 0.5) < 0
            return 1 if tail else 2 if one == POINT else 3, side * one.level

        return sorted((s for s in self.record.values if self.counted(s, horizon).any()), key=rank)

    def without_pandemic(self) -> Self:
        """Less the forecasts made in, for or across the pandemic. Itself, if there are none."""
        first, last = parse_span(PANDEMIC).at(self.data.frequency)
        origins = self.origins.asi8[:, None]
        targets = origins + np.arange(1, self.scored.shape[1] + 1)
        touched = self.scored & (origins <= last.ordinal) & (targets >= first.ordinal)
        return replace(self, scored=self.scored & ~touched) if touched.any() else self

    def counted(self, statistic: Statistic, horizon: int) -> Booleans:
        """The rounds at which that forecast is scored."""
        if not 1 <= horizon <= self.scored.shape[1]:
            return np.zeros(len(self.scored), bool)
        given = np.isfinite(self.record.values[statistic][:, horizon - 1])
        return np.asarray(given & self.scored[:, horizon - 1])

    def leading(self, horizon: int) -> Statistic:
        """The kind of forecast at a horizon that says most about risk."""
        if not (found := self.statistics(horizon)):
            others = ", ".join(map(str, self.horizons))
            raise MacroscapeError(
                f"{self.record.name} has no forecast to score at horizon {horizon}. "
                + (f"Choose from: {others}." if others else "Score the pandemic too."),
                "horizon",
            )
        return found[0]

    def _statistic(self, statistic: Statistic | str, horizon: int) -> Statistic:
        self.leading(horizon)  # refuses a horizon that has no forecast
        if str(statistic) not in (found := {str(one): one for one in self.statistics(horizon)}):
            raise unknown("kind of forecast", statistic, found)
        return found[str(statistic)]

    def pairs(self, model: str | None, statistic: Statistic, horizon: int) -> tuple[Floats, Floats]:
        """A model's scored forecasts, or with None the outside forecaster's; and the outcomes."""
        if model is not None and model not in self.forecasts:
            raise unknown("model in this comparison called", model, self.forecasts)
        own = self.record.values if model is None else self.forecasts[model]
        counted = self.counted(statistic, horizon)
        return own[statistic][counted, horizon - 1], self.outcomes[counted, horizon - 1]

    def match(self, model: str, statistic: Statistic | str, horizon: int) -> Match:
        """Score both forecasters, and test whether they are equally accurate.

        Returns
        -------
        Match
            The RMSE of a point, the mean tick loss of a quantile, or the Brier score of a chance.
        """
        statistic = self._statistic(statistic, horizon)
        theirs, ours = (
            losses(statistic, *self.pairs(who, statistic, horizon)) for who in (None, model)
        )
        power = 0.5 if statistic == POINT else 1
        scores = (float(one.mean() ** power) for one in (theirs, ours))
        # Forecasts that differ only by rounding are the same forecasts.
        gaps = (theirs - ours) * (not np.allclose(theirs, ours, 1e-4, 1e-4 * ours.mean()))
        return Match(theirs.size, next(scores), next(scores), equal_accuracy(gaps, horizon))

    def reliability(
        self, model: str | None, statistic: Statistic | str, horizon: int
    ) -> pd.DataFrame:
        """What a model, or with None the outside forecaster, `said` beside what was `seen`.

        Returns
        -------
        DataFrame
            A row for each group of forecasts. For a quantile, a row for every level that is given.
        """
        wanted = [self._statistic(statistic, horizon)]
        if wanted[0].kind == "quantile":
            wanted = sorted(one for one in self.statistics(horizon) if one.kind == "quantile")
        return reliability({one: self.pairs(model, one, horizon) for one in wanted})

    def summary(self, statistic: Statistic, horizon: int) -> dict[str, Any]:
        """One kind of forecast at one horizon, as in `macroscape backtest --json`."""
        measure = MEASURES[statistic.kind]
        matches = {name: self.match(name, statistic, horizon) for name in self.forecasts}

        def scores(model: str | None, score: float) -> dict[str, Any]:
            table = reliability({statistic: self.pairs(model, statistic, horizon)})
            return {measure: score, "reliability": table.to_dict("records")}

        first = next(iter(matches.values()))
        models = {n: scores(n, m.model) | {"p_value": m.p_value} for n, m in matches.items()}
        return {"forecasts": first.count, **scores(None, first.outside), "models": models}

    def to_dict(self) -> dict[str, Any]:
        """As `macroscape backtest --json` prints it, under "outside" and the forecaster's name."""
        return {
            "variable": self.record.variable,
            "source": self.record.source,
            "first_origin": str(self.origins[0]),
            "last_origin": str(self.origins[-1]),
            "real_time": list(self.data.vintages),
            "notes": list(self.record.notes),
            "horizons": {
                str(h): {str(one): self.summary(one, h) for one in self.statistics(h)}
                for h in self.horizons
            },
        }

    def to_frame(self) -> pd.DataFrame:
        """Every scored forecast as a row.

        Returns
        -------
        DataFrame
            The `origin`, `day`, `horizon`, `period`, `statistic` and `outcome`; the `outside`
            forecast, and each model's under its name.
        """
        days, tables = np.array([str(made.day or "") for made in self.record.rounds]), []
        for h in self.horizons:
            for statistic in self.statistics(h):
                kept, (said, seen) = self.counted(statistic, h), self.pairs(None, statistic, h)
                columns = {
                    "origin": self.origins[kept].astype(str),
                    "day": days[kept],
                    "horizon": h,
                    "period": (self.origins[kept] + h).astype(str),
                    "statistic": str(statistic),
                    "outcome": seen,
                    "outside": said,
                }
                models = {name: self.pairs(name, statistic, h)[0] for name in self.forecasts}
                tables.append(pd.DataFrame(columns | models))
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
