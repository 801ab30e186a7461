"""Every forecast's scores in a backtest, and each model's averages and tests."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from engine.core.arrays import Booleans, Floats
from engine.core.errors import MacroscapeError, unknown
from engine.data import Dataset
from engine.data.periods import parse_span
from engine.data.sources.named import PANDEMIC
from engine.evaluation import comparison
from engine.evaluation.calibration import Calibration, calibration
from engine.evaluation.model_spec import ModelSpec
from engine.evaluation.scores import Scores, quantile_score
from engine.evaluation.tails import RISK, TailRecord, dynamic_quantile, exact_coverage
from engine.forecasting.outlook import LEVELS


@dataclass(frozen=True, eq=False)
class Scoreboard:
    """Arrays run over origins, then horizons, then variables. Only `scored` forecasts count."""

    data: Dataset = field(repr=False)
    entrants: Mapping[str, ModelSpec]
    rows: range
    window: int | None
    refit_every: int
    outcomes: Floats = field(repr=False)
    scores: Mapping[str, Scores] = field(repr=False)
    scored: Booleans = field(repr=False)
    failures: Mapping[str, Mapping[str, str]]
    outcome: str | int = "latest"

    @property
    def horizons(self) -> int:
        """The furthest horizon."""
        return self.scored.shape[1]

    @property
    def origins(self) -> pd.PeriodIndex:
        """The last observed period of each forecast."""
        return self.data.periods[self.rows].rename("origin")

    @property
    def benchmark(self) -> str:
        """The first model, which the others are tested against."""
        return next(iter(self.entrants))

    def without_pandemic(self) -> Self:
        """Less the forecasts made in, for or across the pandemic. Itself, if there are none."""
        first, last = parse_span(PANDEMIC).at(self.data.frequency)
        origins = self.origins.asi8[:, None]
        targets = origins + np.arange(1, self.horizons + 1)
        touched = self.scored & (origins <= last.ordinal) & (targets >= first.ordinal)
        return replace(self, scored=self.scored & ~touched) if touched.any() else self

    def count(self, horizon: int) -> int:
        """How many of each model's forecasts are scored at a horizon."""
        return int(self.scored[:, self._index(horizon)].sum())

    def _index(self, horizon: int) -> int:
        if horizon not in range(1, self.horizons + 1):
            raise MacroscapeError(
                f"There is no horizon {horizon}. Choose from 1 to {self.horizons}.", "horizon"
            )
        return horizon - 1

    def series(self, model: str, measure: str, horizon: int) -> Floats:
        """A measure at each origin, or NaN where the forecast does not count.

        Parameters
        ----------
        model : str
        measure : str
            Of all the variables: "log_score", "energy_score". Of each: "marginal_log_score",
            "crps", "weighted_crps", "pit", "mean", "error", "path_error", "left_tail",
            "right_tail", "both_tails". Of each at five levels: "quantiles", "quantile_score",
            "historical_quantiles".
        horizon : int

        Returns
        -------
        (origins,), (origins, variables) or (origins, variables, 5)
            The levels are 5, 25, 50, 75 and 95%.
        """
        if model not in self.scores:
            raise unknown("model in this backtest called", model, self.scores)
        own, h = self.scores[model], self._index(horizon)
        if measure in ("error", "path_error"):
            errors = (self.outcomes - own["mean"])[:, : h + 1]
            steps = np.maximum(np.isfinite(errors).sum(axis=1), 1)
            along = np.sqrt(np.nansum(errors**2, axis=1) / steps)
            values = errors[:, h] if measure == "error" else along
        elif measure == "quantile_score":
            values = quantile_score(own["quantiles"][:, h], self.outcomes[:, h])
        elif measure in own:
            values = own[measure][:, h]
        else:
            raise unknown("measure", measure, [*own, "error", "path_error", "quantile_score"])
        return np.where(self.scored[:, h], values.T, np.nan).T

    def _counted(self, model: str, measure: str, horizon: int) -> Floats:
        if not self.count(horizon):
            raise MacroscapeError(
                f"No forecast has an outcome at horizon {horizon}. "
                "Choose an earlier first origin, or a nearer horizon.",
                "horizon",
            )
        return self.series(model, measure, horizon)[self.scored[:, horizon - 1]]

    def mean(self, model: str, measure: str, horizon: int) -> Any:
        """The average of a `series` over the origins.

        Parameters
        ----------
        model, measure, horizon
            As in `series`. "rmse" and "path_rmse" are measures too.

        Returns
        -------
        float, (variables,) or (variables, 5)
        """
        if measure == "rmse":
            return np.sqrt((self._counted(model, "error", horizon) ** 2).mean(axis=0))
        measure = "path_error" if measure == "path_rmse" else measure
        return self._counted(model, measure, horizon).mean(axis=0)

    def calibration(self, model: str, variable: str, horizon: int) -> Calibration:
        """Test whether a variable's probabilities were right (Rossi and Sekhposyan, 2019).

        Returns
        -------
        Calibration
            The PITs, their largest `gap` from uniform, its 5% `band`, `p_value` and `rejected`.
        """
        pits = self._counted(model, "pit", horizon)[:, self.data.column(variable)]
        return calibration(pits, horizon, self.entrants[model].seed)

    def _tail(self, model: str, measure: str, variable: str, horizon: int) -> Floats:
        """Of a measure that has levels, the one on the variable's bad side."""
        column = self.data.column(variable)
        side = -1 if self.data.variables[column].bad == "high" else 0
        return self.series(model, measure, horizon)[:, column, side]

    def tick_losses(self, model: str, variable: str, horizon: int) -> Floats:
        """At each origin, the pinball loss of the 1-in-20 quantile on the variable's bad side."""
        return self._tail(model, "quantile_score", variable, horizon)

    def at_risk(self, model: str, variable: str, horizon: int) -> pd.DataFrame:
        """The 1-in-20 quantile on a variable's bad side, beside what happened.

        Returns
        -------
        DataFrame
            By the period of each scored outcome: the model's `quantile`, the `historical` one and
            the `outcome`, in the variable's units; and whether it was a `hit`, beyond the quantile.
        """
        self._counted(model, "pit", horizon)  # refuses a horizon that has no outcome
        column = self.data.column(variable)
        table = pd.DataFrame(
            {
                "quantile": self._tail(model, "quantiles", variable, horizon),
                "historical": self._tail(model, "historical_quantiles", variable, horizon),
                "outcome": self.outcomes[:, horizon - 1, column],
            },
            (self.origins + horizon).rename("period"),
        )[self.scored[:, horizon - 1]]
        beyond = (table["outcome"] - table["quantile"]) * self.data.variables[column].adverse
        return table.assign(hit=beyond > 0)

    def tail(self, model: str, variable: str, horizon: int) -> TailRecord:
        """Score and test the 1-in-20 quantile on a variable's bad side.

        Returns
        -------
        TailRecord
            Its tick loss and the gain over historical quantiles, the quantile-weighted CRPS, and
            the tests of exact coverage and of Engle and Manganelli (2004).
        """
        column, table = self.data.column(variable), self.at_risk(model, variable, horizon)
        level = LEVELS[-1 if self.data.variables[column].bad == "high" else 0]
        quantiles, historical, outcomes, hits = (table[name].to_numpy() for name in table)
        own, usual = (
            quantile_score(q[:, None], outcomes)[:, LEVELS.index(level)]
            for q in (quantiles, historical)
        )
        same = np.allclose(quantiles, historical, 0, 1e-5 * np.ptp(outcomes))
        pits = self._counted(model, "pit", horizon)[:, column]
        return TailRecord(
            level,
            float(own.mean()),
            float(usual.mean()),
            0.0 if same or not usual.any() else float(1 - own.mean() / usual.mean()),
            comparison.unconditional((usual - own) * (not same), horizon),
            float(self.mean(model, "weighted_crps", horizon)[column]),
            int(hits.sum()),
            RISK * hits.size,
            exact_coverage(hits, horizon),
            dynamic_quantile(hits, quantiles, pits, horizon, self.entrants[model].seed),
        )

    def gains(self, model: str, against: str, horizon: int) -> Floats:
        """One model's joint log score less the other's, at each origin."""
        own, other = (self.series(name, "log_score", horizon) for name in (model, against))
        return own - other

    def bayes_factor(self, model: str, against: str, horizon: int) -> pd.Series:
        """The cumulative log Bayes factor, by the period in which each outcome came."""
        gains = pd.Series(self.gains(model, against, horizon), self.origins + horizon)
        return gains.dropna().cumsum().rename_axis("period")

    def choice(self, model: str, against: str, horizon: int) -> pd.DataFrame:
        """At each origin, the gain that was expected from `model`, and the gain that came."""
        gains = self.gains(model, against, horizon)
        expected = comparison.expected_gains(gains, horizon)
        return pd.DataFrame({"expected_gain": expected, "gain": gains}, self.origins).dropna()

    def test(self, model: str, against: str, horizon: int) -> dict[str, float | None]:
        """Compare two models' joint log scores, as in Giacomini and White (2006).

        Returns
        -------
        dict
            The mean `gain` of `model` and the `log_bayes_factor`; `unconditional_p` and
            `conditional_p`; and the `share_chosen` and `gain_by_choosing` of their real-time rule.
            None means too few forecasts.
        """
        gains, choice = self.gains(model, against, horizon), self.choice(model, against, horizon)
        chosen = choice["expected_gain"] > 0
        return {
            "gain": float(np.nanmean(gains)),
            "log_bayes_factor": float(np.nansum(gains)),
            "unconditional_p": comparison.unconditional(gains, horizon),
            "conditional_p": comparison.conditional(gains, horizon),
            "share_chosen": float(chosen.mean()) if len(choice) else None,
            "gain_by_choosing": float((chosen * choice["gain"]).mean()) if len(choice) else None,
        }
