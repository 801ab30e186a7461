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
from engine.data.ragged_edge import ragged_edge
from engine.data.rates import level_weights
from engine.density.distribution import POINTS, Distribution
from engine.density.grid import Grid
from engine.forecasting.cautions import out_of_range
from engine.forecasting.forecast import Forecast
from engine.forecasting.outlook import LEVELS, Outlook
from engine.shocks.discretize import Cells, cut, settle
from engine.shocks.paths.following import FEW_PATHS, Following, Plausibility
from engine.shocks.paths.given import Given, values_of
from engine.shocks.paths.tables import TableSource, read_scenario
from engine.shocks.published import around_published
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
from engine.shocks.update import update

MOMENTS = ("mean", "sd", "skewness", "kurtosis")
MATERIAL = 0.01  # a mean effect, in deviations of the first horizon


@dataclass(frozen=True, eq=False)
class Response:
    """A forecast with and without a scenario. Every difference is counterfactual minus baseline.

    Attributes
    ----------
    scenario : Scenario
    baseline, counterfactual : Forecast
    divergence : float or None
        How far the scenario's views moved the first period that has any (Kullback-Leibler, in
        nats). None where it has no views.
    plausibility : Plausibility or None
        How its paths look to the model. None where it has no paths.
    notes : tuple of str
        How a table was read, and what was set aside.

    References
    ----------
    Adrian, Boyarchenko and Giannone (2019), Algorithm 3.

    Examples
    --------
    >>> response = forecast.shock({"paths": [{"variable": "nfci", "values": [0, 0]}]})
    >>> bool(response.counterfactual[2].growth_at_risk() > forecast[2].growth_at_risk())
    True
    """

    scenario: Scenario
    baseline: Forecast
    counterfactual: Forecast
    divergence: float | None
    plausibility: Plausibility | None = None
    notes: tuple[str, ...] = ()

    def with_pair(self, names: Sequence[str]) -> "Response":
        """The same response, plotted over these two variables."""
        baseline, counterfactual = (
            self.baseline.with_pair(names),
            self.counterfactual.with_pair(names),
        )
        return replace(self, baseline=baseline, counterfactual=counterfactual)

    def density_difference(self, horizon: int, points: int = POINTS) -> Grid:
        """The change in the plotted pair's joint density.

        Parameters
        ----------
        horizon : int
        points : int
            A side of the grid, which spans both forecasts.

        Returns
        -------
        Grid
            `z` is (points, points), in probability for a unit of each variable, and sums to zero.
        """
        both = [forecast[horizon].plane for forecast in (self.baseline, self.counterfactual)]
        bounds = np.hstack([distribution.support[:2] for distribution in both])
        x, y = (np.linspace(row.min(), row.max(), points) for row in bounds)
        before, after = (distribution.density(x, y).z for distribution in both)
        cell = (x[1] - x[0]) * (y[1] - y[0])
        return Grid(x, y, (after / after.sum() - before / before.sum()) / cell)

    def cdf_difference(self, horizon: int, variable: str, at: ArrayLike) -> Floats:
        """The change in the chance that a variable is at most each value.

        Parameters
        ----------
        horizon : int
        variable : str
        at : array_like
            Values in the variable's units.

        Returns
        -------
        ndarray
            Of the shape of `at`: Wang, Oka and Zhu's distributional impulse response.
        """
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

        Parameters
        ----------
        modes : bool
            Whether to add the number of modes and the bad ones' mass, under the variable "joint".

        Returns
        -------
        DataFrame
            In each variable's own units. "level" is output's, in percent.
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
        """What limits this response, each in a sentence with its remedy."""
        model, after = self.baseline.model, self.counterfactual
        if not after.shocked:
            return []
        warnings = list(self.plausibility.warnings if self.plausibility else ())
        added = max(
            model.unfamiliar(after.on_own_scale(after.distributions[h]))
            - model.unfamiliar(after.on_own_scale(self.baseline.distributions[h]))
            for h in range(after.shocked)
        )
        if added > 0.1:
            warnings.append(
                f"The {'path' if self.plausibility else 'shock'} moves {added:.0%} of the "
                "probability to states with few historical analogues. What follows from there "
                "rests on the least distant periods."
            )
        draws = after.distributions[after.shocked - 1].draws
        if draws and not self.plausibility and (count := 1 / (draws.weights**2).sum()) < FEW_PATHS:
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

    @property
    def explanation(self) -> str:
        """Why a known path moves the growth variable the unexpected way, if it does."""
        data, values = self.baseline.data, self.plausibility.values if self.plausibility else []
        known = [v for v in values if v.meaning == "known" and v.column != data.growth]
        if not known or any(given.column == data.growth for given in values):
            return ""
        last, target = known[-1], data.variables[data.growth]
        moved = data.variables[last.column]
        gap = sum(
            v.value - self.baseline[v.horizon].marginal(moved.name).quantile(0.5)
            for v in known
            if v.column == last.column
        )
        against = -self.mean_effect[: last.horizon] * target.adverse * moved.adverse * np.sign(gap)
        h = int(against.argmax())
        if against[h] < 5 * MATERIAL * self.baseline[1].growth.sd:
            return ""
        effect, up = self.mean_effect[h], self.mean_effect[h] > 0
        return (
            f"{target.label} is {abs(effect):.2g} {'higher' if up else 'lower'} at horizon "
            f"{h + 1}, though {moved.label} is told to be {'higher' if gap > 0 else 'lower'}. A "
            "known path is evidence, not a cause: the model keeps the futures in which it comes "
            f"true, and in its data such a path came with or after {'high' if up else 'low'} "
            f"{target.label}. Nobody in it anticipates. To see what the path would do, impose it."
        )

    def _one_sided(self) -> list[str]:
        """A shift with a surprising effect is reversed, to see whether the effect reverses too."""
        data, shocks = self.baseline.data, self.scenario.shocks
        if len(shocks) != 1 or self.plausibility or not isinstance(shift := shocks[0], Shift):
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
            "plausibility": self.plausibility and self.plausibility.to_dict(),
            "notes": [*self.notes, *filter(None, [self.explanation])],
            "level_effect": None
            if self.baseline.data.rate == "none"
            else self.level_effect.tolist(),
            "mean_effect": self.mean_effect.tolist(),
            "counterfactual": [outlook.to_dict() for outlook in self.counterfactual],
        }


def respond_to_news(forecast: Forecast) -> Forecast:
    """The forecast given the values that its data hold beyond their last whole period."""
    return update(forecast, ragged_edge(forecast.data))


def respond(baseline: Forecast, source: "ScenarioSource | TableSource") -> Response:
    """A held shock is a series of surprises: each period is carried on, then shocked afresh."""
    if baseline.averaged or baseline.shocked:
        raise MacroscapeError(
            "Shock the plain forecast, with all the shocks in one scenario; cumulate afterwards."
        )
    scenario, notes = read_scenario(source, baseline)
    scenario, moved = around_published(scenario, baseline)
    notes += moved
    values, length = values_of(scenario, baseline), len(baseline)
    _check(scenario, values, baseline)
    starts = [shock.start for shock in scenario.shocks]
    if max([*starts, *(h for path in scenario.paths for h in path.given)], default=0) > length:
        notes.append(f"What the scenario says of periods after horizon {length} is set aside.")
    following = Following(baseline, values) if values else None
    last = values[-1].horizon if values else 0
    if following and not scenario.shocks and (exact := following.exactly()):
        after = replace(baseline, distributions=tuple(exact), shocked=last)
        return Response(scenario, baseline, after, None, following.plausibility, tuple(notes))

    landings = {h for shock in scenario.shocks for h in shock.horizons if h <= length}
    stops = sorted({*landings, *(given.horizon for given in values), length})
    found, changed, since, divergence = list(baseline.distributions), 0, 1, None
    for h in range(1, length + 1):
        if len(found) < h:
            stop = next(stop for stop in stops if stop >= h)
            found[changed:] = baseline.onward(found[changed - 1], stop - changed)
        period = following.forward(found[h - 1], h) if following and h <= last else found[h - 1]
        if h in landings:
            active = {i: shock for i, shock in enumerate(scenario.shocks) if h in shock.horizons}
            outlook = baseline[h]
            if period is not outlook.distribution:
                outlook = replace(outlook, distribution=period)
            impact, nats = _impact(outlook, active)
            divergence = nats if divergence is None else divergence
            if impact is not None:  # a shock is no news about the periods before it
                period, since = impact, h if h <= last else since
        if period is not found[h - 1]:
            found[h - 1 :], changed = [period], h
    if following:
        found = following.finish(found, since)
    after = replace(baseline, distributions=tuple(found), shocked=changed) if changed else baseline
    plausibility = following.plausibility if following else None
    return Response(scenario, baseline, after, divergence, plausibility, tuple(notes))


def _check(scenario: Scenario, values: list[Given], baseline: Forecast) -> None:
    later = {given.field: "Give only the first period" for given in values if given.horizon > 1}
    for i, shock in enumerate(scenario.shocks):
        with blame(f"shocks.{i}.variable"):
            baseline.data.column(shock.variable)
        if shock.hold > 1:
            later[f"shocks.{i}.hold"] = "Hold it for one period"
        if shock.start > 1:
            later[f"shocks.{i}.start"] = "Start it in the first period"
    if later and not baseline.model.abilities.held_shocks:
        field, remedy = next(iter(later.items()))
        what = {"hold": "a held shock", "start": "a later shock"}.get(
            field.split(".")[-1], "a path"
        )
        raise MacroscapeError(
            f"The {baseline.model.name} model projects each horizon directly from the impact "
            f"period, so it cannot carry {what}. {remedy}, or choose another model.",
            field,
        )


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
