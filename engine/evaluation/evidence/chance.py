"""How often an economy with one mode would show a split from the same state.

The historical states are held fixed, and what followed each is drawn afresh from a fitted skewed t
whose scales move with the state. The kernel model's weights depend on the states alone, so each
draw only moves its kernels, and the modes are counted again.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.core.arrays import Floats, Integers
from engine.core.errors import MacroscapeError
from engine.core.jit import compiled
from engine.core.parallel import Progress, spread
from engine.density.basins import FLOOR, _watershed
from engine.density.distribution import Pair
from engine.density.modes import ModeRule
from engine.evaluation.evidence.family import Family
from engine.evaluation.evidence.transitions import Transitions
from engine.forecasting.forecast import Forecast
from engine.forecasting.forecaster import Forecaster
from engine.models.kernel.model import KernelModel

DRAWS = 200
FEWEST_TRANSITIONS = 40
BATCH = 10  # draws between reports of progress
STEP = 1 / 3  # of the grid, in bandwidths
MOST_WIDTHS = 247  # that the data may span on a forecast's finest grid
LIGHT = 1e-3  # the share of the weight, in the lightest kernels, that is left out


def why_no_chance(forecast: Forecast, horizon: int = 1) -> str | None:
    """Why `chance_split` does not cover this forecast and horizon, in a sentence; or else None.

    Parameters
    ----------
    forecast : Forecast
    horizon : int

    Returns
    -------
    str or None

    Examples
    --------
    >>> why_no_chance(forecast, horizon=2)
    'The chance of a split is computed only one quarter ahead.'
    """
    if not isinstance(forecast.model, KernelModel):
        return _only_kernel(forecast.model)
    if horizon != 1:
        return f"The chance of a split is computed only one {forecast.data.period_word} ahead."
    if forecast.shocked:
        return "The chance of a split is computed for the baseline, not under a scenario."
    if forecast.centred:
        return "The chance of a split is computed for the model's own forecast, not a centred one."
    try:
        _transitions(forecast.model, forecast.pair)
    except MacroscapeError as refusal:
        return str(refusal)
    return None


def chance_split(forecast: Forecast, horizon: int = 1, *, draws: int = DRAWS) -> float | None:
    """How often an economy with one mode would show a split from this forecast's state.

    Parameters
    ----------
    forecast
        Full-sample, real-time or hypothetical. Its own mode rule, pair, settings and seed are used.
    horizon
        Only the first is covered.
    draws
        The number of simulated histories. With 200 the standard error is at most 0.035.

    Returns
    -------
    A share from 0 to 1, or None where `why_no_chance` gives a reason. It is no p-value: a high
    share says that a split here is no evidence of a second mode, and not that there is none.

    Examples
    --------
    >>> import engine
    >>> model = engine.fit(engine.load("us", sample="1973Q1:2019Q1"), "kernel")
    >>> chance_split(model.forecast("2008Q3", 1)) > 0.5
    True
    """
    _require_draws(draws)
    if why_no_chance(forecast, horizon):
        return None
    assert isinstance(forecast.model, KernelModel)
    histories = _Histories.of(forecast.model, forecast.pair, draws)
    return float(histories.split_shares([forecast.history], forecast.rule)[0])


def chance_splits(
    model: Forecaster,
    origins: Sequence[str | pd.Period] | None = None,
    *,
    real_time: bool = False,
    rule: ModeRule | None = None,
    pair: Pair = (0, 1),
    draws: int = DRAWS,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """`chance_split` at every origin, beside whether the outlook there is split.

    Parameters
    ----------
    model
        A fitted kernel model. Any other is refused, as is a sample too short or too still.
    origins
        By default all that the model can forecast from.
    real_time
        Estimate both the model and the one-mode economy on data up to each origin.
    rule, pair
        What counts as a mode, and the two columns that modes are sought in.

    Returns
    -------
    A row for each origin, indexed by its period, with the columns `split` (true or false) and
    `chance_split`. The chance is NaN at real-time origins with too little history.

    Examples
    --------
    >>> chance_splits(model, ["2005Q2", "2008Q3"], draws=20)["split"].tolist()
    [False, True]
    """
    _require_draws(draws)
    if not isinstance(model, KernelModel):
        raise MacroscapeError(f"{_only_kernel(model)} Choose that model.", "model")
    _transitions(model, pair)
    rule, names = rule or ModeRule(), [model.data.names[column] for column in pair]
    dates = model.origins(real_time) if origins is None else list(origins)

    def forecast(origin: str | pd.Period) -> Forecast:
        made = model.forecast(origin, 1, real_time=real_time)
        return made.with_pair(names).with_mode_rule(rule.saddle, rule.min_mass)

    def in_real_time(origin: str | pd.Period) -> tuple[bool, float | None]:
        made = forecast(origin)
        return len(made.modes(1)) > 1, chance_split(made, draws=draws)

    if real_time:
        rows = spread(in_real_time, dates, progress)
    else:
        looks = [(len(made.modes(1)) > 1, made.history) for made in map(forecast, dates)]
        shares = _Histories.of(model, pair, draws).split_shares(
            [h for _, h in looks], rule, progress
        )
        rows = [(split, share) for (split, _), share in zip(looks, shares, strict=True)]
    index = model.data.periods[[model.data.row(date) for date in dates]].rename("origin")
    table = pd.DataFrame(rows, index, ["split", "chance_split"])
    return table.astype({"split": bool, "chance_split": float})


def _only_kernel(model: Forecaster) -> str:
    return f"The chance of a split is computed for the kernel model only, not for {model.name}."


def _require_draws(draws: int) -> None:
    if draws not in range(10, 100_001):
        raise MacroscapeError(f"Choose from 10 to 100,000 draws, not {draws}.", "draws")


def _transitions(model: KernelModel, pair: Pair) -> Transitions:
    return Transitions.of(model.data, model.sample, pair, FEWEST_TRANSITIONS)


@dataclass(frozen=True, eq=False)
class _Histories:
    """The kernels' `centres` (draws, n, 2) in simulated histories, for the model's `columns`."""

    model: KernelModel
    columns: Pair
    centres: Floats
    signs: Floats  # the way that each grid runs, which is the same if a variable is flipped

    @classmethod
    def of(cls, model: KernelModel, pair: Pair, draws: int) -> "_Histories":
        steps = _transitions(model, pair)
        economy = Family.at(steps.lags).single(steps.outcomes)
        uniforms = np.random.default_rng([model.seed, 15]).random((draws, *steps.outcomes.shape))
        centres = steps.centre + steps.unit * economy.draw(uniforms)
        return cls(model, steps.columns, centres, np.sign(steps.unit))

    def split_shares(
        self, histories: Sequence[Floats], rule: ModeRule, progress: Progress | None = None
    ) -> Floats:
        """For each history, the share of draws in which its outlook has two modes or more."""
        weights = np.array([_heavy(self.model._weights(history)) for history in histories])
        (x, across), (y, up) = self._axis(0), self._axis(1)
        dof = self.model.components.shape.dof

        def splits(batch: slice) -> Floats:
            return _splits(weights, x[batch], y[batch], across, up, dof, rule.saddle, rule.min_mass)

        if len(histories) == 1:
            return splits(slice(None)) / len(x)
        batches = [slice(first, first + BATCH) for first in range(0, len(x), BATCH)]
        return np.asarray(np.sum(spread(splits, batches, progress), axis=0) / len(x))

    def _axis(self, axis: int) -> tuple[Floats, Floats]:
        """The centres in bandwidths along a grid, and at each point the Jacobian to data units.

        A draw far beyond the data is a hill of its own wherever it lies, so it is brought nearer.
        """
        column, sample = self.columns[axis], self.model.sample
        width, seen = self.model.scales[column], sample.after[:, column]
        width = max(width, np.ptp(seen) / MOST_WIDTHS)  # as a forecast's own surface is widened
        slack = max(np.ptp(seen) / 2, 8 * width)
        sign = self.signs[axis]
        centres = sign * self.centres[..., axis].clip(seen.min() - slack, seen.max() + slack)
        margin = (_reach(self.model.components.shape.dof) + 1) * width
        grid = np.arange(centres.min() - margin, centres.max() + margin, STEP * width)
        slopes = sample.scales[column].log_slope(sign * grid)
        return (centres - grid[0]) / width, np.exp((np.median(slopes) - slopes).clip(-100, 100))


def _heavy(weights: Floats) -> Floats:
    ordered = np.sort(weights)
    return np.where(weights < ordered[np.searchsorted(ordered.cumsum(), LIGHT)], 0.0, weights)


@compiled
def _reach(dof: float) -> float:
    """How many bandwidths of a kernel the grid must hold."""
    return 3.0 * dof / (dof - 2) if dof else 3.0


@compiled(fastmath=True)
def _kernels(centres: Floats, points: int, dof: float) -> Floats:
    """Each kernel's height at each point of a grid, up to a constant, in single precision."""
    heights, reach = np.zeros((centres.size, points), np.float32), 2 * _reach(dof)
    for k in range(centres.size):
        first, last = int((centres[k] - reach) / STEP), int((centres[k] + reach) / STEP)
        for i in range(max(first, 0), min(last + 1, points)):
            square = (i * STEP - centres[k]) ** 2
            height = (1 + square / dof) ** (-(dof + 1) / 2) if dof else math.exp(-square / 2)
            heights[k, i] = height
    return heights


@compiled
def _window(
    heights: Floats, centres: Floats, kept: Integers, weights: Floats, dof: float
) -> tuple[Floats, int]:
    """The `kept` kernels, weighted, on just the points that they cover; and the first of those."""
    own = centres[kept]
    first, last = int((own.min() - _reach(dof)) / STEP), int((own.max() + _reach(dof)) / STEP)
    part = np.empty((kept.size, last + 1 - first), np.float32)
    for row in range(kept.size):
        source, weight = heights[kept[row], first:], np.float32(weights[row])
        for i in range(part.shape[1]):
            part[row, i] = weight * source[i]
    return part, first


@compiled
def _splits(
    weights: Floats,
    x: Floats,
    y: Floats,
    across: Floats,
    up: Floats,
    dof: float,
    saddle: float,
    min_mass: float,
) -> Floats:
    """For each row of `weights`, how many draws of the centres `x` and `y` give a split."""
    counts = np.zeros(len(weights))
    heavy = [np.nonzero(own)[0] for own in weights]
    factors = [np.sqrt(own[own > 0]) for own in weights]
    for draw in range(len(x)):
        along, over = _kernels(x[draw], across.size, dof), _kernels(y[draw], up.size, dof)
        for origin in range(len(weights)):
            kept, roots = heavy[origin], factors[origin]
            columns, left = _window(along, x[draw], kept, roots, dof)
            rows, bottom = _window(over, y[draw], kept, roots, dof)
            mass = rows.T @ columns
            counts[origin] += _is_split(mass, across[left:], up[bottom:], saddle, min_mass)
    return counts


@compiled
def _is_split(mass: Floats, across: Floats, up: Floats, saddle: float, min_mass: float) -> bool:
    """Whether there are two modes, in data units, given each axis's Jacobian to those."""
    (ny, nx), z = mass.shape, np.empty(mass.shape)
    for j in range(ny):
        for i in range(nx):
            z[j, i] = mass[j, i] * up[j] * across[i]
    labels, _, heights, _, _ = _watershed(z, FLOOR * z.max(), saddle)
    masses = np.zeros(heights.size + 1)  # the last is for cells in no basin
    for j in range(ny if heights.size > 1 else 0):
        for i in range(nx):
            masses[labels[j, i]] += mass[j, i]
    return heights.size > 1 and (masses[:-1] >= min_mass * masses.sum()).sum() > 1
