"""Multivariate distributional regression (Wang, Oka and Zhu, sections 2 and 3.1).

A period's joint distribution is a product of one-variable distributions, each given the history
and the variables before it in the `order` (equation 1). Every later horizon is projected directly
on the impact period and its lags, then averaged over draws of the impact period (equation 3).
Their h = 0 is horizon 1 here.
"""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError, blame, quote
from engine.core.parallel import Progress
from engine.data import Dataset
from engine.data.sample import FEWEST_TRANSITIONS, regressors, run_ends
from engine.density.distribution import Distribution, Draws
from engine.density.smoothed_draws import SmoothedDraws
from engine.forecasting.forecaster import Abilities
from engine.models.base import Model, Parameter, parameter
from engine.models.distributional.chain import Chain, Impact
from engine.models.distributional.regression import Regression
from engine.models.paths import quasi_noise
from engine.models.settings import Settings, lags_field, paths_field

SPARE = 10  # observations that a regression needs beyond its coefficients
AMPLE = 200  # transitions
RIDGE = 0.01  # a Gaussian prior of deviation 10 on each standardised slope
LASSOS = (4.0, 2.0, 1.0, 0.5, 0.25, 0.125)
REPORTED = (0.1, 0.5, 0.9)  # where among the thresholds `parameters` reads the coefficients


class DistributionalSettings(Settings):
    lags: int = lags_field(2)
    link: Literal["logit", "probit"] = Field(
        "logit", title="Link", description="The binary model fitted at each threshold."
    )
    order: str = Field(
        "",
        title="Factorisation order",
        description="All the variables, as in nfci,gdp: each is modelled given those before it. "
        "If empty, financial conditions and then growth come last.",
    )
    thresholds: int = Field(
        49,
        ge=9,
        le=199,
        title="Thresholds",
        description="Quantiles of each variable at which its distribution is estimated.",
    )
    penalty: Literal["ridge", "lasso"] = Field(
        "ridge",
        title="Penalty",
        description="Ridge keeps extreme thresholds finite. The lasso also drops weak regressors.",
    )
    strength: float = Field(
        0.0,
        ge=0,
        le=1000,
        title="Penalty strength",
        description=f"On standardised slopes. At 0 the ridge takes {RIDGE}, and the lasso the "
        "value with the best BIC.",
    )
    smoothing: float = Field(
        0.5,
        ge=0.1,
        le=0.9,
        title="Contour smoothing",
        description="Kernel width for contours and modes, in the forecast's standard deviations. "
        "Less shows finer modes, and false ones. Quantiles and moments are not smoothed.",
    )
    paths: int = paths_field()


class DistributionalModel(Model[DistributionalSettings]):
    name = "distributional"
    label = "Distributional VAR"
    description = "A logit at every threshold of each variable, projected to each horizon."
    settings_type = DistributionalSettings
    abilities = Abilities(held_shocks=False, cumulative=False)
    ample = 4.5

    @classmethod
    def fewest(cls, data: Dataset, settings: DistributionalSettings) -> int:
        """Enough to project two years ahead."""
        needed = _coefficients(data, settings.lags) + SPARE + 2 * data.per_year
        return max(FEWEST_TRANSITIONS, needed)

    def estimate(self, progress: Progress | None) -> None:
        """Only the first horizon. Each later one is fitted when it is first needed, and kept."""
        self.sample.require_independent(self.data.names)
        with blame("order"):
            self.order = _order(self.data, self.settings.order)
        self._fitted = {1: self._factorise(self.sample.before, self.sample.after)}

    def regressions(self, horizon: int) -> list[Regression]:
        """One for each variable, in the `order`."""
        if horizon not in self._fitted:
            sample, ahead = self.sample, horizon - 1
            clear = np.isin(sample.rows + ahead, run_ends(sample.usable, horizon))
            if clear.sum() < _coefficients(self.data, self.lags) + SPARE:
                raise MacroscapeError(
                    f"The sample leaves {clear.sum()} {self.data.period_word}s to project horizon "
                    f"{horizon} from, which is too few. Use fewer horizons or lags, or a longer "
                    "sample.",
                    "lags",
                )
            x = np.hstack([sample.after, sample.before])[clear]
            self._fitted[horizon] = self._factorise(x, sample.values[sample.rows[clear] + ahead])
        return self._fitted[horizon]

    def _factorise(self, x: Floats, y: Floats) -> list[Regression]:
        settings, fitted = self.settings, []
        if settings.penalty == "ridge":
            penalties = [(settings.strength or RIDGE, 0.0)]
        else:
            penalties = [(0.0, lasso) for lasso in LASSOS]
            penalties = [(0.0, settings.strength)] if settings.strength else penalties
        for i, column in enumerate(self.order):
            if not np.ptp(y[:, column]):
                raise MacroscapeError(
                    f"{quote(self.data.names[column])} is constant in the periods to be projected. "
                    "Choose another variable or sample.",
                    "sample",
                )
            given, probit = np.hstack([x, y[:, self.order[:i]]]), settings.link == "probit"
            # A threshold is an observation, and counts as below itself. So that flipping a sign
            # changes nothing, growth is always fitted with low as bad, and conditions with high.
            variable = self.data.variables[column]
            sign = {"growth": -variable.adverse, "financial": variable.adverse}.get(
                variable.role, 1
            )
            tried = (
                Regression.fit(given, sign * y[:, column], settings.thresholds, probit, *penalty)
                for penalty in penalties
            )
            best = min(tried, key=lambda regression: regression.bic)
            fitted.append(best if sign > 0 else best.mirrored())
        return fitted

    def step(self, history: Floats) -> Distribution:
        count = self.settings.paths
        recent = np.broadcast_to(history[-self.lags :], (count, self.lags, history.shape[1]))
        chain = self._chain(Draws(0, recent, np.full(count, 1 / count)), 1)
        return Impact(**vars(self._cloud(chain)), chain=chain)

    def carry(self, history: Floats, impact: Distribution, steps: int) -> list[Distribution]:
        assert impact.draws is not None
        return [self._cloud(self._chain(impact.draws, h)) for h in range(2, steps + 2)]

    def _chain(self, given: Draws, horizon: int) -> Chain:
        noise = quasi_noise(self.seed, self.settings.paths, 1, len(self.order))[horizon - 1]
        return Chain(given, self.order, self.regressions(horizon), noise.uniforms)

    def _cloud(self, chain: Chain) -> SmoothedDraws:
        # A short sample's distribution is rougher, and is smoothed more, at a kernel's usual rate.
        width = self.settings.smoothing * max(1, AMPLE / self.sample.rows.size) ** 0.2
        return SmoothedDraws.around(*chain.draw({}), min(width, 0.9), self.sample.sd)

    def cautions(self, history: Floats) -> list[str]:
        seen, recent = self.sample.values[self.sample.usable], history[-self.lags :]
        beyond = np.maximum(seen.min(axis=0) - recent, recent - seen.max(axis=0)) / self.sample.sd
        if beyond.max() < 0.5:
            return []
        return [
            "This state lies outside the history used for estimation. The forecast cannot reach "
            "far beyond the sample's range, and is not reliable."
        ]

    def parameters(self) -> dict[str, Parameter]:
        """The first horizon's coefficients, at a low, a middle and a high threshold."""
        names, found = self.data.names, {}
        x, terms = self.sample.before, regressors(names, self.lags)
        for column, regression in zip(self.order, self.regressions(1), strict=True):
            for k in (int(level * regression.thresholds.size) for level in REPORTED):
                event = f"{names[column]} <= {regression.thresholds[k]:.4g}"
                for term, value, margin in zip(terms, *regression.coefficients(x, k), strict=True):
                    found[f"{event}: {term}"] = parameter(value, value - margin, value + margin)
            x, terms = np.column_stack([x, self.sample.after[:, column]]), [*terms, names[column]]
        return found

    def diagnostics(self) -> dict[str, Any]:
        names = [self.data.names[column] for column in self.order]
        fitted = dict(zip(names, self.regressions(1), strict=True))
        return super().diagnostics() | {
            "order": names,
            "thresholds": {name: int(r.thresholds.size) for name, r in fitted.items()},
            "penalty_strength": {name: r.lasso or r.ridge for name, r in fitted.items()},
            "share_of_slopes_kept": {
                name: float((r.thetas[:, 1:] != 0).mean()) for name, r in fitted.items()
            },
        }


def _coefficients(data: Dataset, lags: int) -> int:
    """In the largest regression: the last variable of a projection."""
    return (lags + 2) * len(data.names)


def _order(data: Dataset, listed: str) -> list[int]:
    columns = range(len(data.names))
    if not listed.strip():
        roles = ("other", "financial", "growth")
        return sorted(columns, key=lambda column: roles.index(data.variables[column].role))
    order = [data.column(name.strip()) for name in listed.split(",")]
    if sorted(order) != list(columns):
        raise MacroscapeError(
            f"The order must name every variable once, as in {','.join(data.names)}."
        )
    return order
