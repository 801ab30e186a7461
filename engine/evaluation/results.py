"""A finished backtest: which model leads, and the tables that say so."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.core.parallel import Progress
from engine.data.real_time import late_origins
from engine.evaluation import comparison
from engine.evaluation.calibration import SIZE
from engine.evaluation.outside.contest import Contest
from engine.evaluation.scoreboard import Scoreboard
from engine.evaluation.scores import TAILS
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
class Backtest(Scoreboard):
    """The result of `engine.backtest`: real-time scores, tests, and which model leads.

    A `model` is named as it was to `engine.backtest`, a `variable` as in the data, and a `horizon`
    counts periods from 1. Log scores are better high; every other score is better low.

    Attributes
    ----------
    entrants : mapping of str to ModelSpec
        The models, by name. The first is the `benchmark`.
    outcomes : (origins, horizons, variables)
        What followed each of the `origins`, in the variables' units.
    scored : (origins, horizons)
        The forecasts that count: those with an outcome, from an origin at which no model failed.
    failures : mapping
        The reason, by model and origin, wherever there is no forecast.
    outcome : "latest", "first" or int
        The release that the `outcomes` are.
    outside : mapping of str to Contest
        Other people's forecasts against the models', by the name that they were given.

    Examples
    --------
    >>> result = engine.backtest(data, "kernel,var", "2014Q1", horizons=1)
    >>> result.count(1), result.leaderboard(1)[0].name
    (20, 'var')
    """

    outside: Mapping[str, Contest] = field(default_factory=dict, repr=False)

    def without_pandemic(self) -> Self:
        """Less the forecasts made in, for or across the pandemic. Itself, if there are none."""
        calm = super().without_pandemic()
        outside = {name: own.without_pandemic() for name, own in self.outside.items()}
        return calm if outside == self.outside else replace(calm, outside=outside)

    def leaderboard(self, horizon: int = 1) -> list[Standing]:
        """Rank the models by their mean joint log score.

        Returns
        -------
        list of Standing
            The best first, each with how far it is `behind` and the `p_value` of that gap.
        """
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

    def tail_leaderboard(self, horizon: int = 1) -> dict[str, float | None]:
        """Rank the models by their tick loss on the bad side of the growth variable.

        Returns
        -------
        dict
            The best first: by name, the p-value of its gap to the leader, or None for the leader
            and where there are too few forecasts.
        """
        growth = self.data.names[self.data.growth]
        self._counted(self.benchmark, "pit", horizon)  # refuses a horizon that has no outcome
        losses = {name: self.tick_losses(name, growth, horizon) for name in self.entrants}
        leader, *others = sorted(losses, key=lambda name: float(np.nanmean(losses[name])))
        return {leader: None} | {
            name: comparison.unconditional(losses[name] - losses[leader], horizon)
            for name in others
        }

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
        """On late vintages, models that failed at some origin, and doubts about outside files."""
        warnings = []
        if late := [str(origin) for origin in late_origins(self.data, self.rows)]:
            warnings.append(
                f"A late release left {', '.join(late[:6])}{' and others' * bool(late[6:])} out of "
                "the usual vintage, so the forecast from there uses the next, cut at the origin."
            )
        for name, failed in self.failures.items():
            more = f" and {len(failed) - 4} more" if len(failed) > 4 else ""
            dates = ", ".join(list(failed)[:4]) + more
            reason = next(iter(failed.values()))
            warnings.append(
                f"{name} failed at {dates}, so no model is scored there. {reason}"
                if name in self.entrants
                else f"{name} failed at every origin, and is left out. {reason}"
            )
        return warnings + [warning for own in self.outside.values() for warning in own.warnings]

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
            "tail": {name: vars(self.tail(model, name, horizon)) for name in names},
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
            "outside": {name: own.to_dict() for name, own in self.outside.items()},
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
            "outcome": self.outcome,
            "vintages": {name: own.source for name, own in self.data.vintages.items()},
            "benchmark": self.benchmark,
            "settings": {name: e.settings.model_dump() for name, e in self.entrants.items()},
            "failures": self.failures,
            "warnings": self.warnings,
            **self._tables(),
            "without_pandemic": None if calm is self else calm._tables(),
        }

    def to_frame(self, in_sample: Mapping[str, Model[Any]] | None = None) -> pd.DataFrame:
        """Every scored forecast as a row, as `macroscape backtest --series` writes it.

        Parameters
        ----------
        in_sample : mapping of str to Model, optional
            Fits to the whole sample, by the model's name, whose quantiles are set beside its own.

        Returns
        -------
        DataFrame
            By model, horizon and origin: outcomes, scores, PITs, quantiles and a pool's weights.
        """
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
            for measure in ("mean", "marginal_log_score", *TAILS, "crps", "pit", "weighted_crps"):
                columns[f"{name}_{measure}"] = self.series(model, measure, horizon)[:, i]
            for kind, values in quantiles.items():
                for k, level in enumerate(LEVELS):
                    columns[f"{name}_{kind}{100 * level:02.0f}"] = values[:, i, k]
        for k, part in enumerate(spec.model_class.member_labels(self.data, spec.settings)):
            columns[f"weight: {part}"] = self.series(model, "shares", horizon)[:, k]
        return columns
