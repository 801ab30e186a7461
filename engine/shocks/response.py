"""Density impulse responses (Adrian, Boyarchenko and Giannone, Algorithm 3)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError, blame
from engine.core.lazy import lazy
from engine.core.maps import IDENTITY
from engine.data.rates import level_weights
from engine.density.distribution import POINTS, Distribution
from engine.density.grid import Grid
from engine.forecasting.cautions import out_of_range
from engine.forecasting.forecast import Forecast
from engine.forecasting.outlook import LEVELS, Outlook
from engine.shocks.discretize import Cells, cut, settle
from engine.shocks.scenario import (
    Known,
    ModeMass,
    Scenario,
    ScenarioSource,
    Shift,
    Shock,
    Transform,
    View,
)
from engine.shocks.tilting import tilt
from engine.shocks.transforms import transform
from engine.shocks.units import parts_of, with_parts

MOMENTS = ("mean", "sd", "skewness", "kurtosis")
FEW_PATHS = 100
MATERIAL = 0.01  # a mean effect, in deviations of the first horizon


@dataclass(frozen=True, eq=False)
class Response:
    """A forecast with and without a scenario. Every difference is counterfactual minus baseline.

    `divergence` is how far the scenario's views moved the impact period (Kullback-Leibler, in
    nats), or None where it has no views.
    """

    scenario: Scenario
    baseline: Forecast
    counterfactual: Forecast
    divergence: float | None

    def with_pair(self, names: Sequence[str]) -> "Response":
        """The same response, plotted over these two variables."""
        baseline, counterfactual = (
            self.baseline.with_pair(names),
            self.counterfactual.with_pair(names),
        )
        return replace(self, baseline=baseline, counterfactual=counterfactual)

    def density_difference(self, horizon: int, points: int = POINTS) -> Grid:
        both = [forecast[horizon].plane for forecast in (self.baseline, self.counterfactual)]
        bounds = np.hstack([distribution.support[:2] for distribution in both])
        x, y = (np.linspace(row.min(), row.max(), points) for row in bounds)
        before, after = (distribution.density(x, y).z for distribution in both)
        cell = (x[1] - x[0]) * (y[1] - y[0])
        return Grid(x, y, (after / after.sum() - before / before.sum()) / cell)

    def cdf_difference(self, horizon: int, variable: str, at: ArrayLike) -> Floats:
        before = self.baseline[horizon].marginal(variable).cdf(at)
        return self.counterfactual[horizon].marginal(variable).cdf(at) - before

    @property
    def level_effect(self) -> Floats:
        """The expected effect on the level of output by each horizon, in percent.

        Refused if the growth variable is no growth of output: `mean_effect` suits any variable.
        """
        return level_weights(self.baseline.data, len(self.baseline)) @ self.mean_effect

    @property
    def mean_effect(self) -> Floats:
        """The change in the growth variable's mean at each horizon, in its own units."""
        pairs = zip(self.baseline, self.counterfactual, strict=True)
        return np.array([after.growth.mean - before.growth.mean for before, after in pairs])

    def to_frame(self, modes: bool = True) -> pd.DataFrame:
        """Every measure's baseline, counterfactual and response, by variable, measure and horizon.

        Measures of the joint distribution have the variable "joint".
        """
        data = self.baseline.data
        rows = []
        for before, after in zip(self.baseline, self.counterfactual, strict=True):
            old, new = _measures(before, modes), _measures(after, modes)
            rows += [(*key, before.horizon, old[key], new[key], new[key] - old[key]) for key in old]
        for h, level in enumerate(() if data.rate == "none" else self.level_effect, 1):
            rows.append((data.names[data.growth], "level", h, 0.0, level, level))
        columns = ["variable", "measure", "horizon", "baseline", "counterfactual", "response"]
        return pd.DataFrame(rows, columns=columns).set_index(columns[:3]).sort_index()

    @lazy
    def warnings(self) -> list[str]:
        model, after = self.baseline.model, self.counterfactual
        if not after.shocked:
            return []
        warnings = []
        added = max(
            model.unfamiliar(model.on_own_scale(after.distributions[h]))
            - model.unfamiliar(model.on_own_scale(self.baseline.distributions[h]))
            for h in range(after.shocked)
        )
        if added > 0.1:
            warnings.append(
                f"The shock moves {added:.0%} of the probability to states with few historical "
                "analogues. What follows from there rests on the least distant periods."
            )
        draws = after.distributions[after.shocked - 1].draws
        if draws and (count := 1 / (draws.weights**2).sum()) < FEW_PATHS:
            warnings.append(
                f"The shock leaves the weight on about {count:.0f} simulated paths, so what "
                "follows is noisy. Raise the number of paths, order the shock last, or soften it."
            )
        if (self.divergence or 0) > 1:
            warnings.append(
                f"The views are far from the model's outlook (divergence {self.divergence:.1f}), "
                "so they lean on its thin tails."
            )
        ends = (forecast[len(forecast)] for forecast in (self.baseline, after))
        before, beyond = (list(out_of_range(outlook)) for outlook in ends)
        return warnings + ([] if before else beyond) + self._one_sided()

    def _one_sided(self) -> list[str]:
        """A shift with a surprising effect is reversed, to see whether the effect reverses too."""
        data, shocks = self.baseline.data, self.scenario.shocks
        if len(shocks) != 1 or not isinstance(shift := shocks[0], Shift):
            return []
        shifted, target = data.variables[data.column(shift.variable)], data.variables[data.growth]
        least = MATERIAL * self.baseline[1].growth.sd
        effect = float(self.mean_effect.mean())
        if (
            shifted == target
            or effect * target.adverse * shifted.adverse * np.sign(shift.size) > -least
        ):
            return []
        reverse = Scenario(shocks=(shift.model_copy(update={"size": -shift.size}),))
        if respond(self.baseline, reverse).mean_effect.mean() * np.sign(effect) < least:
            return []
        return [
            f"In this model {target.label} {'rises' if effect > 0 else 'falls'} whether "
            f"{shifted.label} is shifted up or down, so the sign of this response is an artefact "
            "of the model's form. Compare it with another model before you use it."
        ]

    def to_dict(self) -> dict[str, Any]:
        """As `macroscape forecast --scenario FILE --json` prints it."""
        baseline = self.baseline.to_dict()
        return baseline | {
            "warnings": baseline["warnings"] + self.warnings,
            "scenario": self.scenario.to_dict(),
            "divergence": self.divergence,
            "level_effect": None
            if self.baseline.data.rate == "none"
            else self.level_effect.tolist(),
            "mean_effect": self.mean_effect.tolist(),
            "counterfactual": [outlook.to_dict() for outlook in self.counterfactual],
        }


def respond(baseline: Forecast, source: ScenarioSource) -> Response:
    """A held shock is a series of surprises: each period is carried on, then shocked afresh."""
    scenario = Scenario.load(source)
    if baseline.averaged or baseline.shocked:
        raise MacroscapeError(
            "Shock the plain forecast, with all the shocks in one scenario; cumulate afterwards."
        )
    for i, shock in enumerate(scenario.shocks):
        with blame(f"shocks.{i}.variable"):
            baseline.data.column(shock.variable)
        if shock.hold > 1 and not baseline.model.abilities.held_shocks:
            raise MacroscapeError(
                f"The {baseline.model.name} model projects each horizon directly from the impact "
                "period, so it cannot carry a held shock. Hold it for one period, or choose "
                "another model.",
                f"shocks.{i}.hold",
            )
    forecast, divergences = baseline, []
    for h in range(1, len(baseline) + 1):
        active = {i: shock for i, shock in enumerate(scenario.shocks) if shock.hold >= h}
        if not active:
            break
        impact, divergence = _impact(forecast[h], active)
        divergences.append(divergence)
        if impact is not None:
            later = forecast.model.onward(forecast.history, impact, len(baseline) - h)
            distributions = (*forecast.distributions[: h - 1], impact, *later)
            forecast = replace(forecast, distributions=distributions, shocked=h)
    return Response(scenario, baseline, forecast, divergences[0] if divergences else None)


def _impact(outlook: Outlook, shocks: dict[int, Shock]) -> tuple[Distribution | None, float | None]:
    """One period after its shocks, or None if they change nothing; and the views' divergence."""
    data, whole = outlook.data, outlook.distribution
    first, last = (
        [data.column(shock.variable) for shock in shocks.values() if shock.order == order]
        for order in ("first", "last")
    )
    order = sorted(range(len(data.names)), key=lambda column: (column in last, column not in first))
    joint = last or any(isinstance(shock, ModeMass) for shock in shocks.values())
    leading = set() if joint else set(first)
    changed = [s for s in shocks.values() if not isinstance(s, Shift)]
    reshaped = {data.column(shock.variable) for shock in changed}
    parts = list(parts_of(whole, [IDENTITY] * len(data.names)))
    cells = starts = [cut(part.distribution, first, last) for part in parts]

    def settled(cells: list[Cells]) -> Distribution:
        if cells == starts:
            return whole
        each = zip((part.distribution for part in parts), starts, cells, strict=True)
        return with_parts(whole, (settle(*one, order, leading, reshaped) for one in each))

    for i, shock in sorted(shocks.items(), key=lambda item: not isinstance(item[1], Known)):
        if isinstance(shock, Transform):
            with blame(f"shocks.{i}"):
                column, each = data.column(shock.variable), zip(cells, parts, strict=True)
                cells = [transform(own, column, shock, part.maps[column]) for own, part in each]
    divergence = None
    if views := {i: shock for i, shock in shocks.items() if isinstance(shock, View)}:
        before = outlook if cells == starts else replace(outlook, distribution=settled(cells))
        tilted = [tilt(own, views, before, p.maps) for own, p in zip(cells, parts, strict=True)]
        cells = [own for own, _ in tilted]
        divergence = float(np.dot([part.share for part in parts], [nats for _, nats in tilted]))
    return None if cells == starts else settled(cells), divergence


def _measures(outlook: Outlook, modes: bool) -> dict[tuple[str, str], float]:
    measures: dict[tuple[str, str], float] = {}
    for name in outlook.data.names:
        marginal = outlook.marginal(name)
        measures |= {(name, moment): getattr(marginal, moment) for moment in MOMENTS}
        measures |= {(name, f"q{100 * level:02.0f}"): marginal.quantile(level) for level in LEVELS}
        measures[name, "shortfall"] = marginal.shortfall()
        measures[name, "longrise"] = marginal.longrise()
    growth = outlook.data.names[outlook.data.growth]
    chance = "adverse" if outlook.data.rate == "none" else "contraction"
    measures[growth, f"{chance}_probability"] = outlook.adverse_probability
    if modes:
        measures["joint", "modes"] = len(outlook.modes)
        measures["joint", "bad_mass"] = outlook.bad_mass
    return measures
