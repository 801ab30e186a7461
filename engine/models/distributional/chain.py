"""One period's joint distribution as a chain of regressions, each given the variables before it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.core.arrays import Floats
from engine.data.sample import stacked
from engine.density.distribution import Draws
from engine.density.marginal import Marginal
from engine.density.smoothed_draws import SmoothedDraws
from engine.models.distributional.regression import Regression


@dataclass(frozen=True, eq=False)
class Chain:
    """What follows the paths `given`. `uniforms` has a row for each, and a column for each link."""

    given: Draws
    order: Sequence[int]
    regressions: Sequence[Regression]
    uniforms: Floats

    def draw(self, imposed: Mapping[int, Floats]) -> tuple[Draws, dict[int, Marginal]]:
        """The paths a period longer, and the marginal of each variable that is not `imposed`."""
        given, marginals = self.given, dict[int, Marginal]()
        x, values = stacked(given.recent), np.empty_like(self.uniforms)
        for column, regression, u in zip(
            self.order, self.regressions, self.uniforms.T, strict=True
        ):
            if column in imposed:
                values[:, column] = imposed[column]
            else:
                values[:, column], marginals[column] = regression.draw(x, given.weights, u)
            x = np.column_stack([x, values[:, column]])
        # Every projection starts from the impact period, so no other needs its past.
        past = given.recent[:, :0] if given.horizon else given.recent
        recent = np.concatenate([past, values[:, None]], axis=1)
        return Draws(given.horizon + 1, recent, given.weights), marginals


@dataclass(frozen=True, eq=False)
class Impact(SmoothedDraws):
    """The first period. A shock to the head of its `chain` runs down the regressions themselves."""

    chain: Chain = field(kw_only=True)

    def moved(
        self, draws: Draws, exact: Mapping[int, Marginal], leading: Collection[int]
    ) -> SmoothedDraws:
        order = self.chain.order
        if 0 < len(leading) < len(order) and set(leading) == set(order[: len(leading)]):
            assert self.draws is not None
            imposed = {}
            for column in leading:
                shocked, ranks = exact[column], self.exact[column].cdf(self.draws.values[:, column])
                imposed[column] = shocked.histogram.quantiles(ranks)
            draws, following = self.chain.draw(imposed)
            exact = {**exact, **following}
        return super().moved(draws, exact, leading)
