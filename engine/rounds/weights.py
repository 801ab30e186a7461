"""The weights on a baseline and its scenarios that best match the model's risks.

The idea is that of Adrian, Giannone, Luciani and West, "Scenario Synthesis and Macroeconomic Risk"
(FEDS 2025-036); the definitions are ours. With p the model's density of one quantity and q a
mixture of the stories' densities, concordance is the integral of p q / (p + q). It is concave in
the weights, at most one half, and one half only where q is p.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
import scipy
from scipy.special import ndtri

from engine.core.arrays import Floats, Integers
from engine.core.errors import MacroscapeError, blame, unknown
from engine.data.rates import average_weights
from engine.density.margins import Curve
from engine.density.shapes import normal_pdf
from engine.forecasting.forecast import Forecast
from engine.forecasting.ranks import coupled, on_curves, path_ranks
from engine.rounds.centring import CentredForecast
from engine.rounds.tilt import deviation
from engine.shocks.paths.tables import TableSource, read_scenario
from engine.shocks.response import Response
from engine.shocks.scenario import Scenario, ScenarioSource, VariablePath

BASELINE = "baseline"
PATHS, POINTS = 20_000, 801
SMOOTHING = 0.2  # deviations: the kernel that turns paths into a density
MOST_SCENARIOS = 12
NOTABLE = 0.01  # the uncovered probability that deserves a scenario
VERDICTS = ((0.498, "closely"), (0.49, "well"), (0.47, "roughly"), (0.0, "poorly"))
MEANING = (
    "The weights are the mix of these stories that looks most like the model's distribution. "
    "They are not the chances that the stories come true, and they change if one is added."
)


def concordance(p: Floats, q: Floats) -> float:
    """Of two distributions, each given as the probabilities of the same cells."""
    return float((p * q / (p + q + 1e-300)).sum())


def best_weights(p: Floats, stories: Floats) -> Floats:
    """The weights on the rows of `stories` most concordant with `p`, the first heaviest."""
    count = len(stories)

    def loss(weights: Floats) -> tuple[float, Floats]:
        q = weights @ stories
        return -100 * concordance(p, q), -100 * stories @ (p / (p + q + 1e-300)) ** 2

    rules = np.vstack([np.ones(count), np.eye(count)[0] - np.eye(count)[1:]])
    limits = np.r_[1, np.zeros(count - 1)], np.r_[1, np.full(count - 1, np.inf)]
    found = scipy.optimize.minimize(
        loss,
        np.r_[2, np.ones(count - 1)] / (count + 1),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * count,
        constraints=[
            scipy.optimize.LinearConstraint(rule, low, high)
            for rule, low, high in zip(rules, *limits, strict=True)
        ],
        options={"ftol": 1e-12, "maxiter": 300},
    ).x
    found = np.where(found < 1e-6, 0, np.minimum(found, found[0]))
    return np.asarray(found / found.sum())


@dataclass(frozen=True)
class Gap:
    """A range in which the model has `mass` more probability than the stories; and its middle."""

    low: float
    high: float
    mass: float
    middle: float


@dataclass(frozen=True, eq=False)
class Weighing:
    """How well a baseline and its scenarios cover the model's risks, as `engine.weigh` finds.

    Attributes
    ----------
    forecast : Forecast
    horizon : int
        The quantity is the growth variable's average up to here, if `averaged`, or else its value.
    x : ndarray
        Evenly spaced values of the quantity, in the variable's units.
    model : ndarray
        The model's density at `x`.
    densities, weights : dict
        By name, "baseline" first.
    """

    forecast: Forecast
    horizon: int
    averaged: bool
    x: Floats
    model: Floats
    densities: dict[str, Floats]
    weights: dict[str, float]

    @property
    def mixture(self) -> Floats:
        """The weighted stories' density at `x`."""
        return np.asarray(sum(self.weights[name] * own for name, own in self.densities.items()))

    @property
    def concordance(self) -> float:
        """From 0 to 0.5, which is a perfect match."""
        return self._concordance(self.mixture)

    @property
    def baseline_concordance(self) -> float:
        """What the baseline reaches with no scenario."""
        return self._concordance(self.densities[BASELINE])

    def _concordance(self, q: Floats) -> float:
        return min(0.5, concordance(self.model / self.model.sum(), q / q.sum()))

    @property
    def verdict(self) -> str:
        """How the stories match the model: "closely", "well", "roughly" or "poorly"."""
        return next(word for least, word in VERDICTS if self.concordance >= least)

    @property
    def uncovered(self) -> float:
        """The probability that the model puts where the weighted stories do not."""
        return float(np.maximum(self.model - self.mixture, 0).sum() / self.model.sum())

    @property
    def largest_gap(self) -> Gap | None:
        """The tail in which most is uncovered, if that is notable. The middle half is no risk."""
        p = self.model / self.model.sum()
        short, below = np.maximum(p - self.mixture / self.model.sum(), 0), p.cumsum()
        short[(below > 0.25) & (below < 0.75)] = 0
        runs = np.flatnonzero(np.diff(short > 0, prepend=False, append=False)).reshape(-1, 2)
        a, b = max(runs, key=lambda run: short[run[0] : run[1]].sum(), default=(0, 0))
        if (mass := float(short[a:b].sum())) < NOTABLE:
            return None
        low, middle, high = np.interp([0.02, 0.5, 0.98], short[a:b].cumsum() / mass, self.x[a:b])
        return Gap(low, high, mass, middle)

    def draft(self) -> Scenario | None:
        """A scenario for the largest gap: the typical path among the model's that end up in it."""
        if (gap := self.largest_gap) is None:
            return None
        plain, data = _plain(self.forecast), self.forecast.data
        paths = coupled(path_ranks(plain, PATHS), plain)[: self.horizon, data.growth]
        terms = _terms(plain, self.horizon)
        typical = paths[:, np.argsort(np.abs(terms @ paths - gap.middle))[:400]].mean(axis=1)
        digits = max(0, 1 - int(np.floor(np.log10(deviation(terms @ paths)))))
        variable, length = data.variables[data.growth], self.horizon if self.averaged else 1
        values = typical if self.averaged else [gap.middle]
        path = VariablePath(
            variable=variable.name, values=tuple(round(float(v), digits) for v in values[:length])
        )
        worse = (gap.middle - np.median(terms @ paths)) * variable.adverse > 0
        return Scenario(name=f"Uncovered {'downside' if worse else 'upside'}", paths=(path,))

    @property
    def quantity(self) -> str:
        """What the densities are of, in words."""
        data = self.forecast.data
        label, word = data.variables[data.growth].label, data.period_word
        if self.horizon == 1:
            return f"{label} next {word}"
        return f"{label}, averaged over the next {self.horizon} {word}s"

    @property
    def words(self) -> str:
        """The match, and the largest risk that is left, in two sentences."""
        said = (
            f"Together they match the model {self.verdict}, leaving {self.uncovered:.0%} of its "
            "probability uncovered."
        )
        if (gap := self.largest_gap) is None:
            return f"{said} No tail lacks as much as {NOTABLE:.0%}."
        where = f"from {gap.low:z.3g} to {gap.high:z.3g}".replace("-", "−")
        return f"{said} The largest gap in the tails, {gap.mass:.0%}, is {where}."

    def to_dict(self) -> dict[str, Any]:
        """As `macroscape weigh --json` prints it."""
        gap, draft = self.largest_gap, self.draft()
        return {
            "weights": self.weights,
            "concordance": self.concordance,
            "baseline_concordance": self.baseline_concordance,
            "quantity": self.quantity,
            "verdict": self.verdict,
            "words": f"{self.words} {MEANING}",
            "uncovered": self.uncovered,
            "largest_gap": gap and vars(gap),
            "draft": draft and draft.to_dict(),
        }


def weigh(
    forecast: Forecast,
    scenarios: "Sequence[ScenarioSource | TableSource | Response]",
    horizon: int | None = None,
    spread: Literal["normal", "model"] = "normal",
) -> Weighing:
    """Find the weights on the baseline and the scenarios that best match the model's distribution.

    Parameters
    ----------
    forecast : Forecast
        If it is centred, the baseline has the staff's median; otherwise the model's.
    scenarios : sequence of Scenario, dict, DataFrame, path or Response
        One that sets growth throughout, with no spread, is the baseline tilted to its median.
    horizon : int, optional
        The quantity is average growth up to here: by default a year, or one period for a model
        that has no paths.
    spread : {"normal", "model"}
        The baseline's density: a normal as wide as the model's middle half, like a conventional
        fan, or the (centred) forecast itself, tails and all.

    Returns
    -------
    Weighing

    Examples
    --------
    >>> slump = {"name": "Slump", "paths": [{"variable": "gdp", "values": [-4, -4, -3, -1]}]}
    >>> found = engine.weigh(forecast, [slump])
    >>> list(found.weights), found.concordance > found.baseline_concordance
    (['baseline', 'Slump'], True)
    """
    data, plain, whole = forecast.data, _plain(forecast), forecast.model.abilities.cumulative
    longest = len(forecast) if whole else 1
    horizon = min(data.per_year, longest) if horizon is None else horizon
    if horizon not in range(1, longest + 1):
        raise MacroscapeError(f"Choose a horizon from 1 to {longest}, not {horizon}.", "horizon")
    if spread not in ("normal", "model"):
        raise unknown("spread", spread, ("normal", "model"), "spread")
    if len(scenarios) > MOST_SCENARIOS:
        raise MacroscapeError(f"Weigh at most {MOST_SCENARIOS} scenarios at once.", "scenario")
    terms = _terms(plain, horizon)
    order, model = _own_paths(plain, horizon)
    base = model
    if forecast is not plain:
        base = (
            forecast.simulate(PATHS)[:, :horizon, data.growth] @ terms
            if whole
            else _quantity(forecast, order, terms)
        )
    stories: dict[str, Floats | float] = {}
    for i, source in enumerate(scenarios):
        with blame(f"scenarios.{i}"):
            scenario, after = _story(source, forecast)
            fixed = _fixed(scenario, plain, terms)
        name = _unique(scenario.name, stories)
        stories[name] = _quantity(after, order, terms) if fixed is None else fixed

    sd = float(deviation(model))
    ends = [np.quantile(values, [5e-4, 1 - 5e-4]) for values in (model, base, *stories.values())]
    x = np.linspace(np.min(ends) - 4 * sd, np.max(ends) + 4 * sd, POINTS)
    central = _density(base if spread == "model" else _normal(float(np.median(base)), sd), x)
    densities = {BASELINE: central} | {
        name: _tilted_to(story, central, x, sd, spread)
        if isinstance(story, float)
        else _density(story, x)
        for name, story in stories.items()
    }
    p, step = _density(model, x), x[1] - x[0]
    weights = best_weights(p * step, np.array([*densities.values()]) * step)
    return Weighing(
        forecast,
        horizon,
        whole,
        x,
        p,
        densities,
        dict(zip(densities, weights.tolist(), strict=True)),
    )


def _story(
    source: "ScenarioSource | TableSource | Response", forecast: Forecast
) -> tuple[Scenario, Forecast]:
    """A scenario and the forecast under it, which a response to this forecast has already."""
    if isinstance(source, Response):
        if source.baseline is forecast:
            return source.scenario, source.counterfactual
        source = source.scenario
    scenario = read_scenario(source, forecast)[0]
    return scenario, forecast.shock(scenario).counterfactual


@lru_cache(maxsize=2)
def _own_paths(plain: Forecast, horizon: int) -> tuple[Integers, Floats]:
    """The ranks of the model's paths up to the horizon, and the quantity along each."""
    order = path_ranks(plain, PATHS)[:horizon, [plain.data.growth]]
    return order, _quantity(plain, order, _terms(plain, horizon))


def _quantity(of: Forecast, order: Integers, terms: Floats) -> Floats:
    """Each period has its own distribution, and periods are tied as in the model's paths."""
    column = of.data.growth
    scale = of.model.sample.scales[column]
    curves = [[Curve.of(own.marginal(column), scale)] for own in of.distributions[: len(order)]]
    return np.asarray(terms @ on_curves(order, curves)[:, 0])


def _plain(forecast: Forecast) -> Forecast:
    return forecast.plain if isinstance(forecast, CentredForecast) else forecast


def _terms(forecast: Forecast, horizon: int) -> Floats:
    return np.asarray(average_weights(forecast.data, horizon)[-1])


def _unique(name: str, taken: dict[str, Any]) -> str:
    names = (f"{name} ({n})" if n > 1 else name for n in range(1, MOST_SCENARIOS + 2))
    return next(one for one in names if one != BASELINE and one not in taken)


def _fixed(scenario: Scenario, forecast: Forecast, terms: Floats) -> float | None:
    """The quantity, if the scenario's paths leave it no spread."""
    name = forecast.data.names[forecast.data.growth]
    given = {
        h: value
        for path in scenario.paths
        if path.variable == name and not path.sd
        for h, value in path.given.items()
    }
    needed = (np.flatnonzero(terms) + 1).tolist()
    return float(sum(terms[h - 1] * given[h] for h in needed)) if {*needed} <= {*given} else None


def _normal(median: float, sd: float) -> Floats:
    return np.asarray(median + sd * ndtri((np.arange(PATHS) + 0.5) / PATHS))


def _density(values: Floats, x: Floats) -> Floats:
    """A kernel estimate, with the values drawn in so that smoothing does not widen them."""
    middle, step = np.median(values), x[1] - x[0]
    width = max(SMOOTHING * float(deviation(values)), step)
    drawn = middle + np.sqrt(1 - SMOOTHING**2) * (values - middle)
    counts = np.histogram(drawn, x.size, (x[0] - step / 2, x[-1] + step / 2))[0]
    density = np.convolve(normal_pdf(np.arange(1 - x.size, x.size) * step / width), counts, "valid")
    return np.asarray(density / (density.sum() * step))


def _tilted_to(median: float, density: Floats, x: Floats, sd: float, spread: str) -> Floats:
    """The exponential tilt of a density to a median. That of a normal is a shift."""
    step = x[1] - x[0]
    if spread == "normal":
        return _density(_normal(median, sd), x)

    def tilt(strength: float) -> Floats:
        logs = np.log(density + 1e-300) + strength * (x - median) / sd
        return np.asarray(np.exp(logs - scipy.special.logsumexp(logs)) / step)

    below = np.clip((median - x) / step + 0.5, 0, 1)
    strength = scipy.optimize.brentq(lambda s: step * tilt(s) @ below - 0.5, -1e4, 1e4)
    return tilt(strength)
