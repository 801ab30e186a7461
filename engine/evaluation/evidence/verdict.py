"""One mode or two? The evidence of a whole sample, or of several countries', and its verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Literal

import pandas as pd

from engine.core.errors import MacroscapeError, quote
from engine.core.parallel import Progress
from engine.data import Dataset
from engine.data.sample import Sample
from engine.density.modes import ModeRule
from engine.evaluation.evidence.bootstrap import LEVEL, Panel, Simulated
from engine.evaluation.evidence.chance import chance_splits
from engine.evaluation.evidence.transitions import Transitions
from engine.forecasting.forecast import FORMAT
from engine.models import fit
from engine.models.base import Model

FEWEST_TRANSITIONS = 50
DRAWS, POOLED_DRAWS, WIDE_DRAWS = 999, 199, 49
STRONG = 0.05
Finding = Literal["second mode", "against wide modes", "cannot tell"]


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a sample says of the number of modes, one period ahead.

    Attributes
    ----------
    statistic
        How much better two modes fit than one, in log points; a pool's is its members' sum.
    one_mode, wide_modes
        The tests whose nulls are one mode, and two modes seven deviations apart.
    origins
        A row for each origin: whether the kernel model's outlook is `split`, its `chance_split`,
        and its `tightness`, the rank of its conditions from 0 (the loosest) to 1.
    members
        For a pool, each dataset's own evidence.

    Examples
    --------
    >>> found = engine.evidence(engine.load("us", sample="1995Q1:2019Q1"), draws=19)
    >>> found.observations, found.origins.columns.tolist()
    (96, ['split', 'chance_split', 'tightness'])
    """

    title: str
    observations: int
    statistic: float
    one_mode: Simulated
    wide_modes: Simulated
    origins: pd.DataFrame = field(repr=False)
    members: tuple["Evidence", ...] = ()

    @property
    def p_value(self) -> float:
        """A small one is evidence of a second mode."""
        return self.one_mode.p_value

    @property
    def wide_p_value(self) -> float:
        """A small one is evidence against widely separated modes."""
        return self.wide_modes.p_value

    @property
    def split_share(self) -> float:
        """The share of origins at which the kernel model shows a split."""
        return float(self.origins["split"].mean())

    @property
    def chance_share(self) -> float:
        """The share at which it would, in an economy with one mode."""
        return float(self.origins["chance_split"].mean())

    @property
    def finding(self) -> Finding:
        """Which of the three verdicts holds."""
        if self.p_value <= LEVEL:
            return "second mode"
        return "against wide modes" if self.wide_p_value <= LEVEL else "cannot tell"

    @property
    def verdict(self) -> str:
        """The finding in a plain sentence."""
        if self.finding == "second mode":
            weak, p = "weak " * (self.p_value > STRONG), spoken_p(self.p_value)
            return f"There is {weak}evidence of a second mode (p = {p})."
        if self.finding == "cannot tell":
            return "These data cannot tell one mode from two, even two that lie far apart."
        weak = "weak " * (self.wide_p_value > STRONG)
        return f"There is {weak}evidence against widely separated modes; close ones are undecided."

    def to_dict(self) -> dict[str, Any]:
        """The evidence as `macroscape evidence --json` prints it."""
        return {
            "format": FORMAT,
            **self._figures(),
            "members": [m._figures() for m in self.members],
        }

    def _figures(self) -> dict[str, Any]:
        names = (
            "title", "observations", "p_value", "wide_p_value", "statistic",
            "split_share", "chance_share", "finding", "verdict",
        )  # fmt: skip
        return {name: getattr(self, name) for name in names} | {
            "draws": len(self.one_mode.statistics)
        }


def evidence(
    data: Dataset,
    also: Sequence[Dataset] = (),
    *,
    settings: Mapping[str, Any] | None = None,
    real_time: bool = False,
    rule: ModeRule | None = None,
    draws: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Evidence:
    """Test whether growth and conditions have one mode or two, one period ahead.

    The test allows for scales that move with the state, for skew and for fat tails. It does not
    depend on the variables' order, units, centres or signs. See docs/explanation/split.md.

    Parameters
    ----------
    data
        At least 50 usable periods. Variables other than growth and conditions enter the means.
    also
        Other countries, of the same frequency, to pool with it. Dates are resampled together.
    settings, real_time, rule
        Of the kernel model whose splits are counted. Of these the test itself uses only `lags`.
    draws
        The most simulations behind the p-value: by default 999, or 199 for a pool.

    Returns
    -------
    The `Evidence`, with its `p_value`, `split_share`, `chance_share` and `verdict`.

    Examples
    --------
    >>> import engine
    >>> found = evidence(engine.load("us", sample="1995Q1:2019Q1"), draws=19)
    >>> 0 < found.p_value <= 1
    True
    """
    draws = (POOLED_DRAWS if also else DRAWS) if draws is None else draws
    if draws not in range(19, 100_000):
        raise MacroscapeError(f"Choose from 19 to 99,999 draws, not {draws}.", "draws")
    datasets = [data, *also]
    models, samples = zip(
        *(_prepare(one, datasets, settings, seed) for one in datasets), strict=True
    )
    stages, total = count(), 3 * len(datasets) + 2 * len(datasets) * bool(also)

    def stage(weight: int = 1) -> Progress | None:
        """Progress through the next `weight` stages, as a part of the whole."""
        first, *_ = (next(stages) for _ in range(weight))
        return progress and (
            lambda done, of: progress(100 * first + 100 * weight * done // of, 100 * total)
        )

    def tested(title: str, panel: Panel, origins: pd.DataFrame, *members: Evidence) -> Evidence:
        size = len(panel.contests)
        one_mode = panel.against_one_mode(draws, stage(size))
        wide = panel.against_wide_modes(min(draws, max(WIDE_DRAWS, draws // 5)), stage(size))
        observations = sum(map(len, panel.dates))
        return Evidence(title, observations, panel.statistic, one_mode, wide, origins, members)

    members = [
        tested(model.data.title, Panel.of([steps], seed), _origins(model, real_time, rule, stage()))
        for model, steps in zip(models, samples, strict=True)
    ]
    if not also:
        return members[0]
    origins = pd.concat([member.origins for member in members])
    return tested(f"{len(members)} datasets, pooled", Panel.of(samples, seed), origins, *members)


def transitions_of(data: Dataset, lags: int = 1) -> Transitions:
    """What the test is run on. A sample too short or too still is refused."""
    sample = Sample.of(data, lags=lags)
    return Transitions.of(data, sample, (data.growth, data.financial), FEWEST_TRANSITIONS)


def _prepare(
    data: Dataset, pool: Sequence[Dataset], settings: Mapping[str, Any] | None, seed: int
) -> tuple[Model[Any], Transitions]:
    """The kernel model and the transitions. A refusal in a pool names its dataset."""
    if data.frequency != pool[0].frequency:
        raise MacroscapeError(
            f"{quote(data.title)} is {data.period_word}ly and {quote(pool[0].title)} is not, so "
            "they share no dates. Pool datasets of one frequency.",
            "also",
        )
    try:
        model = fit(data, "kernel", seed=seed, **(settings or {}))
        return model, transitions_of(data, model.lags)
    except MacroscapeError as error:
        if len(pool) == 1:
            raise
        raise MacroscapeError(f"In {quote(data.title)}: {error}", error.field) from None


def _origins(
    model: Model[Any], real_time: bool, rule: ModeRule | None, progress: Progress | None
) -> pd.DataFrame:
    """The origins that have a chance. Excluded periods are left out, as they are from the test."""
    data = model.data
    dates = [date for date in model.origins(real_time) if data.usable[data.row(date)]]
    pair = (data.growth, data.financial)
    table = chance_splits(
        model, dates, real_time=real_time, rule=rule, pair=pair, progress=progress
    )
    conditions = data.to_frame().iloc[:, data.financial].loc[table.index]
    adverse_high = data.variables[data.financial].bad == "high"
    return table.assign(tightness=conditions.rank(ascending=adverse_high, pct=True)).dropna()


def spoken_p(p: float) -> str:
    """With a third decimal where it could decide the verdict."""
    return f"{max(p, 0.001):.{3 if p < 0.11 else 2}f}"
