"""What limits a forecast, whichever model made it. Each caution names its remedy."""

from collections.abc import Iterator, Sequence

import numpy as np

from engine.data import Dataset
from engine.data.periods import spoken, spoken_day
from engine.data.ragged_edge import overdue, ragged_edge
from engine.data.sources.named import is_published
from engine.forecasting.forecaster import Forecaster
from engine.forecasting.outlook import Outlook

MOST_AT_ONCE = 2  # published values that a model without paths can hold in one period
NOTABLE = 0.025  # the probability beyond a suspected bound that deserves a warning


def hindsight(outlooks: Sequence[Outlook]) -> Iterator[str]:
    for outlook in outlooks:
        if mode := outlook.hindsight:
            yield (
                f"This forecast has already seen what followed: its mode with {mode.mass:.0%} is "
                f"mostly {spoken(outlook.period)} itself. Estimate in real time to see what could "
                "have been known."
            )
            return


def out_of_range(outlook: Outlook) -> Iterator[str]:
    """A 90% range that passes the data's extremes by as much again as lies between them."""
    data = outlook.data
    for column, variable in enumerate(data.variables):
        seen, marginal = data.values[data.complete, column], outlook.distribution.marginal(column)
        low, high = seen.min() - np.ptp(seen), seen.max() + np.ptp(seen)
        below, within = marginal.cdf([low, high])
        if max(below, 1 - within) > 0.05:
            far = marginal.quantile(0.05 if below > 1 - within else 0.95)
            yield (
                f"By horizon {outlook.horizon} the paths of {variable.label} reach {far:.3g}, far "
                f"outside the data ({seen.min():.3g} to {seen.max():.3g}), and are not reliable. "
                "Choose a state or a shock nearer the data, fewer horizons, or another model."
            )
            return


def suspected_bounds(outlooks: Sequence[Outlook]) -> Iterator[str]:
    """An index that has never been negative, or never above one, may be unable to be."""
    data = outlooks[0].data
    for column in [data.financial, *[data.growth] * (data.rate == "none")]:
        variable, seen = data.variables[column], data.values[data.complete, column]
        if variable.bounded or seen.min() < 0:
            continue
        unit = seen.max() <= 1
        ends = [o.distribution.marginal(column).cdf([0, 1 if unit else 1e100]) for o in outlooks]
        if (outside := max(1 - within + below for below, within in ends)) > NOTABLE:
            was, where = (
                ("left the range 0 to 1", "outside") if unit else ("been negative", "there")
            )
            yield (
                f"{variable.label} has never {was}, yet the forecast puts {outside:.0%} {where}. "
                f"If it cannot be, use --bounds {variable.name}=0:{'1' * bool(unit)}."
            )


def unused_values(data: Dataset, first: Outlook) -> Iterator[str]:
    """Later values of some variables. In a named dataset that is routine, unless they are news."""
    for name, value in () if data.day else data.ahead.items():
        if is_published(data) and 0.05 < first.marginal(name).cdf(value) < 0.95:
            continue
        yield (
            f"{data.variables[data.column(name)].label} is already known for "
            f"{spoken(data.dates[-1] + 1)} ({value:.3g}), but other variables are not, so its "
            "later values are left out. To use this one, add a shock of the kind 'known'. To use "
            "them all, forecast with --as-of latest."
        )


def as_of_day(data: Dataset, model: Forecaster) -> Iterator[str]:
    """Data that stop well short of their day, and published values that a model cannot carry."""
    assert data.day
    if late := overdue(data, data.day):
        yield (
            f"By {spoken_day(data.day)} later values of {', '.join(late)} should have been out, "
            "and the data do not have them. Refresh the data, or state the publication lag."
        )
    horizons = [one.horizon for one in ragged_edge(data)]
    if not model.abilities.held_shocks and max(horizons, default=0) > 1:
        yield (
            f"The {model.name} model projects each horizon directly, so what is published for "
            f"{spoken(data.dates[-1] + 2)} or later informs only its own {data.period_word}. "
            "Choose another model to carry it onward."
        )
    if not has_paths(model) and max(map(horizons.count, horizons), default=0) > MOST_AT_ONCE:
        yield (
            f"The {model.name} model holds only {MOST_AT_ONCE} published values in a "
            f"{data.period_word}, financial conditions first. Choose another model to use them all."
        )


def has_paths(model: Forecaster) -> bool:
    """Whether each of its periods follows from the one before."""
    return model.abilities.held_shocks and not getattr(model, "unconditional", False)
