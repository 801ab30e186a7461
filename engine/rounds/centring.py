"""A model's forecast, centred on the staff's medians.

Whole paths are tilted, so a view of one period or variable moves the others as the model would.
Each period then shows that tilt without the noise of the paths: its historical analogues, if it
has any, are reweighted, and each variable is mapped onto its tilted marginal. The map is also how
a scenario meets the baseline: it is stated in centred units, and the model carries it unchanged.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from engine.core.arrays import Floats, Integers
from engine.core.errors import MacroscapeError, unknown
from engine.core.lazy import lazy
from engine.core.maps import IDENTITY, Map
from engine.density.distribution import Distribution, pick
from engine.density.margins import Centred, Curve, Recentring
from engine.forecasting.forecast import Forecast
from engine.forecasting.forecaster import Paths
from engine.forecasting.outlook import Outlook
from engine.forecasting.ranks import coupled, curves_of, on_curves, path_ranks
from engine.models.kernel.exact import Analogues
from engine.rounds.baseline import Baseline, BaselineSource, Method, read_baseline
from engine.rounds.targets import Target, targets_of
from engine.rounds.tilt import Tilt, deviation, logistic
from engine.shocks.entropy import multipliers, tilted
from engine.shocks.paths.given import FEW_SHARE, LEAST_SHARE
from engine.shocks.units import parts_of, with_parts

PATHS, PATHS_FOR_SUMS = 4096, 20_000
STRENGTHS = (1.0, 0.5, 0.0)  # of a period's tilt, tried in turn until it shows no new mode
PLACES = np.array([-1.3, 0.0, 1.3])  # in deviations: where the logistics that describe a tilt rise


@dataclass(frozen=True, eq=False)
class CentredForecast(Forecast):
    """A `Forecast` whose medians are the staff's. Scenarios on it keep their judgement.

    Attributes
    ----------
    staff : Baseline
    plain : Forecast
        The model's own.
    tilt : Tilt
        Its `divergence` (Kullback-Leibler, in nats) and `effective_share` of paths say how far the
        staff's view lies from the model's, whichever the method.
    softened : tuple of int
        The horizons that are partly shifted, since a full tilt would have shown a new mode.
    notes : tuple of str
        How the table was read.
    """

    staff: Baseline = field(kw_only=True)
    plain: Forecast = field(kw_only=True, repr=False)
    tilt: Tilt = field(kw_only=True, repr=False)
    periods: tuple[Centred, ...] = field(kw_only=True, repr=False)  # as they are with no scenario
    softened: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()
    centred: ClassVar[bool] = True

    def onward(self, impact: Distribution, steps: int) -> list[Distribution]:
        assert isinstance(impact, Centred)
        later, inner = self.periods[impact.horizon :][:steps], impact.inner
        if not any(ratio is not None for ratios in self._ratios for ratio in ratios):
            pairs = zip(later, self.plain.onward(inner, steps), strict=True)
            return [replace(period, inner=carried) for period, carried in pairs]
        found: list[Distribution] = []
        for period in later:
            inner = _reweighted(self.plain.onward(inner, 1)[0], self._ratios[period.horizon - 2])
            found.append(replace(period, inner=inner))
        return found

    @lazy
    def _ratios(self) -> list[list[Floats | None]]:
        """What each period's tilt adds to the analogues' weights that the one before hands on."""
        parts = [_analogues(period.inner, self) for period in self.periods]
        return [
            [
                after.weights / before.recursion.onward(before.weights)
                if before and after
                else None
                for before, after in zip(*pair, strict=True)
            ]
            for pair in pairwise(parts)
        ]

    def on_own_scale(self, distribution: Distribution) -> Distribution:
        assert isinstance(distribution, Centred)
        return self.plain.on_own_scale(distribution.inner)

    def bare(self) -> Forecast:
        return replace(self, distributions=(), periods=(), plain=self.plain.bare())

    def afresh(self, model: Any, horizons: int) -> Forecast:
        return centre(self.plain.afresh(model, horizons), self.staff)

    def _paths(self, paths: int) -> Paths:
        self._check_paths(paths)
        order = _tilted_order(self.plain, self.tilt, self.staff.method, int(paths))
        values = coupled(order, self).transpose(2, 0, 1)
        values = self.model.sample.scales.to_model(values)
        return Paths(values, values, np.zeros(values.shape[2]))

    @property
    def warnings(self) -> list[str]:
        found, share = super().warnings, self.tilt.effective_share
        if share < FEW_SHARE:
            cause = (
                f"rests on {share:.0%} of the model's paths. Try a plain shift beside it"
                if self.staff.method == "tilt"
                else "keeps risks that the model drew for quite another outlook"
            )
            found.append(
                "The baseline is far from the model's view, most of all on "
                f"{_farthest(self.tilt).cell}, so the centred forecast {cause}."
            )
        return found

    def distance(self) -> dict[str, Any]:
        """How far the staff's view lies from the model's: the "baseline" of `to_dict`.

        Each median has the `model`'s own beside it, and the model's chance of a value `below` it.
        The divergence is None if no reweighting of the paths reaches the medians.
        """
        tilt = self.tilt
        return {
            "name": self.staff.name,
            "method": self.staff.method,
            "divergence": tilt.divergence if tilt.effective_share else None,
            "effective_share": tilt.effective_share,
            "partly_shifted": list(self.softened),
            "medians": [
                {
                    "variable": self.data.names[target.column],
                    "horizon": target.horizon,
                    "measure": target.measure,
                    "staff": target.value,
                    "model": float(median),
                    "below": float(below),
                }
                for target, median, below in zip(
                    tilt.targets, tilt.medians, tilt.below, strict=True
                )
            ],
        }

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"baseline": self.distance()}


def centre(
    forecast: Forecast,
    baseline: BaselineSource,
    method: Method | None = None,
    match: Mapping[str, str] | None = None,
) -> CentredForecast:
    """Centre a forecast on the staff's medians, by entropic tilting of whole paths.

    Parameters
    ----------
    forecast : Forecast
        The model's own: neither shocked nor cumulative.
    baseline : Baseline, dict, DataFrame or path
        A baseline file, or a table of medians with a row for each period or year.
    method : {"tilt", "shift"}, optional
        By default the baseline's own, which for a table is "tilt".
    match : dict, optional
        A table's column for a variable, where the headings leave it in doubt.

    Returns
    -------
    CentredForecast

    Raises
    ------
    MacroscapeError
        If a tilt would rest on under 1% of the paths.

    References
    ----------
    Robertson, Tallman and Whiteman (2005), "Forecasting using relative entropy".

    Examples
    --------
    >>> centred = engine.centre(forecast, {"medians": [{"variable": "gdp", "values": [0.5, 1]}]})
    >>> round(centred[2].growth.quantile(0.5), 2)
    1.0
    """
    if forecast.averaged or forecast.shocked or forecast.centred:
        raise MacroscapeError("Centre the model's plain forecast; shock or cumulate it afterwards.")
    if method not in (None, "tilt", "shift"):
        raise unknown("method", method, ("tilt", "shift"), "method")
    staff, notes = read_baseline(baseline, forecast, match)
    staff = staff.model_copy(update={"method": method or staff.method})
    targets = targets_of(staff, forecast)
    sums = not all(target.single for target in targets)
    order, curves = path_ranks(forecast, PATHS_FOR_SUMS if sums else PATHS), curves_of(forecast)
    paths = on_curves(order, curves)
    tilt = Tilt.fit(targets, paths)
    if staff.method == "tilt" and tilt.effective_share < LEAST_SHARE:
        far = _farthest(tilt)
        raise MacroscapeError(
            f"Under 1% of the model's paths support this baseline. The farthest value is "
            f"{far.value:g} for {far.cell}, where the model's median is "
            f"{tilt.medians[targets.index(far)]:.3g}. Bring it nearer, centre by a plain shift "
            "instead, or use the table as a scenario.",
            far.field,
        )
    weights = tilt.weights(paths) if staff.method == "tilt" else None
    outlooks, strengths = zip(
        *(_period(forecast, o, curves[h], paths[h], tilt, weights) for h, o in enumerate(forecast)),
        strict=True,
    )
    periods = tuple(outlook.distribution for outlook in outlooks)
    own: dict[str, Any] = {
        name: getattr(forecast, name) for name in (one.name for one in fields(Forecast))
    }
    own["distributions"] = periods
    centred = CentredForecast(
        **own,
        staff=staff,
        plain=forecast,
        tilt=tilt,
        periods=periods,
        softened=tuple(h for h, strength in enumerate(strengths, 1) if strength < 1),
        notes=tuple(notes),
    )
    if sums:
        return _with_sums_met(centred, _resampled(order, weights, paths))
    vars(centred)["_outlooks"] = list(outlooks)  # whose modes have been found already
    return centred


def _tilted_order(plain: Forecast, tilt: Tilt, method: str, count: int) -> Integers:
    order = path_ranks(plain, count)
    paths = coupled(order, plain)
    return _resampled(order, tilt.weights(paths) if method == "tilt" else None, paths)


def _resampled(order: Integers, weights: Floats | None, paths: Floats) -> Integers:
    """The order of equally likely copies of the weighted paths."""
    if weights is None:
        return order
    return np.argsort(paths[..., pick(weights, weights.size, np.random.default_rng(0))])


def _farthest(tilt: Tilt) -> Target:
    gaps = np.abs([target.value for target in tilt.targets] - tilt.medians) / tilt.widths
    return tilt.targets[int((np.abs(tilt.below - 0.5) + 1e-6 * gaps).argmax())]


def _period(
    forecast: Forecast,
    plain: Outlook,
    curves: list[Curve],
    values: Floats,
    tilt: Tilt,
    weights: Floats | None,
) -> tuple[Outlook, float]:
    """One period under the tilt, or under as much of it as shows no new mode; and how much."""
    h, whole = plain.horizon, plain.distribution
    own = {t.column: i for i, t in enumerate(tilt.targets) if t.single and t.horizon == h}
    wanted = {j: tilt.targets[i].value for j, i in own.items()}

    def centred(inner: Distribution, maps: list[Recentring]) -> Outlook:
        for j, value in wanted.items():
            maps[j] = maps[j].taking(inner.marginal(j).quantile(0.5), value)
        kept: list[Map] = [m if m.offsets.any() else IDENTITY for m in maps]
        return replace(plain, distribution=Centred(inner, kept, h))

    if weights is None:
        return centred(whole, [Recentring.none(curve.scale) for curve in curves]), 1.0
    middle, sd = np.array([[curve.quantiles(0)] for curve in curves]), deviation(values)[:, None]

    def basis(j: int, x: Floats) -> Floats:
        return logistic(2 * ((x - middle[j]) / sd[j] - PLACES[:, None]))

    features, exponents = [basis(j, x) for j, x in enumerate(values)], []
    for j, curve in enumerate(curves):
        steps = [tilt.step(own[j], x) if j in own else 0 * x for x in (values[j], curve.middles)]
        theta = _matching(tilted(np.ones(weights.size), steps[0]), features[j], weights)
        exponents.append(steps[1] + theta @ basis(j, curve.middles))
        wanted.setdefault(j, float(curve.tilted(exponents[j]).quantiles(0)))
    logs: list[Floats | None] = [None] * len(parts := [*parts_of(whole, [IDENTITY] * len(curves))])
    if any(analogues := _analogues(whole, forecast)):
        theta = _matching(np.full(weights.size, 1 / weights.size), np.vstack(features), weights)
        for k, (part, one) in enumerate(zip(parts, analogues, strict=True)):
            if one:
                pairs = enumerate(zip(part.maps, one.components.means.T, strict=True))
                logs[k] = theta @ np.vstack([basis(j, m.forward(x)) for j, (m, x) in pairs])
    for strength in STRENGTHS:
        factors = [None if x is None else np.exp(strength * (x - x.max())) for x in logs]
        inner, maps = _reweighted(whole, factors), []
        for j, curve in enumerate(curves):
            source = curve if inner is whole else curve.at_knots(inner.marginal(j))
            tilted_curve = curve.tilted(strength * exponents[j])
            maps.append(source.onto(tilted_curve) if strength else Recentring.none(curve.scale))
        outlook = centred(inner, maps)
        if len(outlook.modes) == 1 or len(outlook.modes) <= len(plain.modes):
            break
    return outlook, strength


def _matching(start: Floats, features: Floats, weights: Floats) -> Floats:
    """The tilt of `start` in these features that gives them the means they have under `weights`."""
    gaps = features - (features @ weights)[:, None]
    return multipliers(start, gaps, gaps, tolerance=3e-4)[0]  # a tenth of their sampling error


def _analogues(whole: Distribution, forecast: Forecast) -> list[Analogues | None]:
    """Each part that weights historical periods, and can be carried a period at a time."""
    parts = (p.distribution for p in parts_of(whole, [IDENTITY] * len(forecast.data.names)))
    stepwise = forecast.model.abilities.held_shocks
    return [part if stepwise and isinstance(part, Analogues) else None for part in parts]


def _reweighted(whole: Distribution, factors: Sequence[Floats | None]) -> Distribution:
    if all(factor is None for factor in factors):
        return whole
    found = []
    for part, factor in zip(parts_of(whole, [IDENTITY] * 2), factors, strict=True):
        one = part.distribution
        if factor is not None and isinstance(one, Analogues):
            one = replace(one, weights=one.weights * factor / (one.weights @ factor))
        found.append(one)
    return with_parts(whole, iter(found))


def _with_sums_met(centred: CentredForecast, order: Integers) -> CentredForecast:
    """Sums over periods are met by the least shift of each period that closes what gap is left."""
    targets, periods = centred.tilt.targets, list(centred.periods)
    for j in {target.column for target in targets if not target.single}:
        own, scale = [t for t in targets if t.column == j], centred.model.sample.scales[j]
        paths = coupled(order, centred)
        gaps = [0.0 if t.single else t.value - float(np.median(t.of(paths))) for t in own]
        terms = np.array([target.weights for target in own])
        firm = np.array([1e3 if target.single else 1.0 for target in own])
        shifts = np.linalg.lstsq(terms * firm[:, None], gaps * firm, rcond=None)[0]
        misses = np.abs(terms @ shifts - gaps)
        if misses.max() > 0.025 * deviation(own[worst := int(misses.argmax())].of(paths)):
            raise MacroscapeError(
                f"{own[worst].cell} is {own[worst].value:g}, but the baseline's other values give "
                f"about {own[worst].value - gaps[worst]:.3g}. Leave it blank, or one of those.",
                own[worst].field,
            )
        for h, shift in enumerate(shifts):
            maps, median = list(periods[h].maps), periods[h].inner.marginal(j).quantile(0.5)
            old = maps[j] if isinstance(maps[j], Recentring) else Recentring.none(scale)
            assert isinstance(old, Recentring)
            maps[j] = old.taking(median, float(old.forward(median)) + shift)
            periods[h] = replace(periods[h], maps=maps)
    return replace(centred, distributions=tuple(periods), periods=tuple(periods))
