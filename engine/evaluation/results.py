"""A finished backtest: every forecast's scores, and what they add up to."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import Booleans, Floats
from engine.core.errors import MacroscapeError, unknown
from engine.core.parallel import Progress
from engine.data import Dataset
from engine.data.periods import parse_span
from engine.data.sources.named import PANDEMIC
from engine.evaluation import comparison
from engine.evaluation.calibration import SIZE, Calibration, calibration
from engine.evaluation.model_spec import ModelSpec
from engine.evaluation.scores import TAILS, Scores, quantile_score
from engine.forecasting.forecast import FORMAT
from engine.forecasting.outlook import LEVELS
from engine.models.base import Model


@dataclass(frozen=True)
class Standing:
    """A model's place. `p_value` is that of its gap to the leader, if there is enough to test."""

    name: str
    log_score: float
    behind: float
    p_value: float | None

    @property
    def beaten(self) -> bool:
        return self.p_value is not None and self.p_value < SIZE


@dataclass(frozen=True, eq=False)
class Backtest:
    """Arrays run over origins, then horizons, then variables. Only `scored` forecasts count.

    `failures` gives the reason for each model and origin that has no forecast.
    """

    data: Dataset = field(repr=False)
    entrants: Mapping[str, ModelSpec]
    rows: range
    window: int | None
    refit_every: int
    outcomes: Floats = field(repr=False)
    scores: Mapping[str, Scores] = field(repr=False)
    scored: Booleans = field(repr=False)
    failures: Mapping[str, Mapping[str, str]]

    @property
    def horizons(self) -> int:
        return self.scored.shape[1]

    @property
    def origins(self) -> pd.PeriodIndex:
        return self.data.periods[self.rows].rename("origin")

    @property
    def benchmark(self) -> str:
        """The first model, which the others are tested against."""
        return next(iter(self.entrants))

    def without_pandemic(self) -> "Backtest":
        """Less the forecasts made in, for or across the pandemic. Itself, if there are none."""
        first, last = parse_span(PANDEMIC).at(self.data.frequency)
        origins = self.origins.asi8[:, None]
        targets = origins + np.arange(1, self.horizons + 1)
        touched = self.scored & (origins <= last.ordinal) & (targets >= first.ordinal)
        return replace(self, scored=self.scored & ~touched) if touched.any() else self

    def count(self, horizon: int) -> int:
        return int(self.scored[:, self._index(horizon)].sum())

    def _index(self, horizon: int) -> int:
        if horizon not in range(1, self.horizons + 1):
            raise MacroscapeError(
                f"There is no horizon {horizon}. Choose from 1 to {self.horizons}.", "horizon"
            )
        return horizon - 1

    def series(self, model: str, measure: str, horizon: int) -> Floats:
        """A measure at each origin, or NaN where the forecast does not count."""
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
        """Over the origins. `rmse` and `path_rmse` are measures too."""
        if measure == "rmse":
            return np.sqrt((self._counted(model, "error", horizon) ** 2).mean(axis=0))
        measure = "path_error" if measure == "path_rmse" else measure
        return self._counted(model, measure, horizon).mean(axis=0)

    def calibration(self, model: str, variable: str, horizon: int) -> Calibration:
        pits = self._counted(model, "pit", horizon)[:, self.data.column(variable)]
        return calibration(pits, horizon, self.entrants[model].seed)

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
        """Giacomini and White's p-values; and how their rule for choosing would have done."""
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

    def leaderboard(self, horizon: int = 1) -> list[Standing]:
        """By mean joint log score, the best first."""
        means = {name: float(self.mean(name, "log_score", horizon)) for name in self.entrants}
        leader, *others = sorted(means, key=lambda name: -means[name])
        return [Standing(leader, means[leader], 0.0, None)] + [
            Standing(
                name,
                means[name],
                means[leader] - means[name],
                comparison.unconditional(self.gains(leader, name, horizon), horizon),
            )
            for name in others
        ]

    def verdict(self, horizon: int = 1) -> str:
        """Who leads, and whether the lead is significant at 5%."""

        def named(standings: list[Standing], joint: str) -> str:
            *rest, last = (self.entrants[standing.name].label for standing in standings)
            return f"{', '.join(rest)} {joint} {last}" if rest else last

        first, *others = self.leaderboard(horizon)
        leader = self.entrants[first.name].label
        if not others:
            return f"{leader} has no other model to be compared with"
        if others[0].p_value is None:
            return f"{leader} scores best, on too few forecasts to tell that from luck"
        beaten, level = ([s for s in others if s.beaten == side] for side in (True, False))
        if not level:
            return f"{leader} scores best, significantly better than {named(beaten, 'and')}"
        verdict = f"{leader} scores best, but not significantly better than {named(level, 'or')}"
        return verdict + (f"; it does beat {named(beaten, 'and')}" if beaten else "")

    @property
    def warnings(self) -> list[str]:
        warnings = []
        for name, failed in self.failures.items():
            more = f" and {len(failed) - 4} more" if len(failed) > 4 else ""
            dates = ", ".join(list(failed)[:4]) + more
            reason = next(iter(failed.values()))
            warnings.append(
                f"{name} failed at {dates}, so no model is scored there. {reason}"
                if name in self.entrants
                else f"{name} failed at every origin, and is left out. {reason}"
            )
        return warnings

    def in_sample(
        self, fitted: Model[Any], horizons: int, progress: Progress | None = None
    ) -> Floats:
        """A model `fitted` to all the data: its quantiles, shaped as those in `scores`."""
        size = len(self.data.names)
        found = np.full((len(self.rows), horizons, size, len(LEVELS)), np.nan)
        for i in np.flatnonzero(self.scored.any(axis=1)):
            if progress:
                progress(int(i), len(self.rows))
            forecast = fitted.forecast(self.data.dates[self.rows[i]], horizons)
            found[i] = [
                [[*map(distribution.marginal(j).quantile, LEVELS)] for j in range(size)]
                for distribution in forecast.distributions
            ]
        return found

    def summary(self, model: str, horizon: int) -> dict[str, Any]:
        """One model at one horizon, as in `macroscape backtest --json`."""
        names = self.data.names
        if not self.count(horizon):
            return {"origins": 0} | dict.fromkeys(("log_score", "rmse", "path_rmse"))

        def by_variable(measure: str) -> dict[str, Any]:
            return dict(zip(names, self.mean(model, measure, horizon).tolist(), strict=True))

        tests = {name: self.calibration(model, name, horizon) for name in names}
        found = {
            "origins": self.count(horizon),
            **{m: float(self.mean(model, m, horizon)) for m in ("log_score", "energy_score")},
            **{m: by_variable(m) for m in ("rmse", "path_rmse", "marginal_log_score", "crps")},
            "weighted_log_score": {tail: by_variable(tail) for tail in TAILS},
            "quantile_score": {
                name: dict(zip(map(str, LEVELS), scores, strict=True))
                for name, scores in by_variable("quantile_score").items()
            },
            "coverage": {n: {str(p): v for p, v in t.coverage.items()} for n, t in tests.items()},
            "pit": {
                name: {"gap": t.gap, "band": t.band, "p_value": t.p_value, "rejected": t.rejected}
                for name, t in tests.items()
            },
        }
        if model != self.benchmark:
            found["against_benchmark"] = self.test(model, self.benchmark, horizon)
        return found

    def _tables(self) -> dict[str, Any]:
        horizons = range(1, self.horizons + 1)
        judged = [h for h in horizons if self.count(h)]
        return {
            "models": {n: {str(h): self.summary(n, h) for h in horizons} for n in self.entrants},
            "leaderboard": {str(h): [vars(s) for s in self.leaderboard(h)] for h in judged},
            "verdict": {str(h): self.verdict(h) for h in judged},
        }

    def to_dict(self) -> dict[str, Any]:
        """As `macroscape backtest --json` prints it."""
        calm = self.without_pandemic()
        return {
            "format": FORMAT,
            "variables": list(self.data.names),
            "first_origin": str(self.origins[0]),
            "last_origin": str(self.origins[-1]),
            "window": self.window,
            "refit_every": self.refit_every,
            "benchmark": self.benchmark,
            "settings": {name: e.settings.model_dump() for name, e in self.entrants.items()},
            "failures": self.failures,
            "warnings": self.warnings,
            **self._tables(),
            "without_pandemic": None if calm is self else calm._tables(),
        }

    def to_frame(self, in_sample: Mapping[str, Model[Any]] | None = None) -> pd.DataFrame:
        """One row for each model, horizon and origin, with any `in_sample` fits' quantiles."""
        tables = []
        for name in self.entrants:
            fitted = (in_sample or {}).get(name)
            hindsight = self.in_sample(fitted, self.horizons) if fitted else None
            for h in range(1, self.horizons + 1):
                table = pd.DataFrame(self._columns(name, h, hindsight))
                tables.append(table[self.scored[:, h - 1]])
        return pd.concat(tables, ignore_index=True)

    def _columns(self, model: str, horizon: int, hindsight: Floats | None) -> dict[str, Any]:
        gains, spec = self.gains(model, self.benchmark, horizon), self.entrants[model]
        columns = {
            "model": model,
            "horizon": horizon,
            "origin": self.origins.astype(str),
            "period": (self.origins + horizon).astype(str),
            **{m: self.series(model, m, horizon) for m in ("log_score", "energy_score")},
            "log_bayes_factor": np.nancumsum(gains),
            "expected_gain": comparison.expected_gains(gains, horizon),
        }
        quantiles = {"q": self.series(model, "quantiles", horizon)}
        quantiles |= {} if hindsight is None else {"in_sample_q": hindsight[:, horizon - 1]}
        for i, name in enumerate(self.data.names):
            columns[f"{name}_outcome"] = self.outcomes[:, horizon - 1, i]
            for measure in ("mean", "marginal_log_score", *TAILS, "crps", "pit"):
                columns[f"{name}_{measure}"] = self.series(model, measure, horizon)[:, i]
            for kind, values in quantiles.items():
                for k, level in enumerate(LEVELS):
                    columns[f"{name}_{kind}{100 * level:02.0f}"] = values[:, i, k]
        for k, part in enumerate(spec.model_class.member_labels(self.data, spec.settings)):
            columns[f"weight: {part}"] = self.series(model, "shares", horizon)[:, k]
        return columns
