"""Appendix B of Guerrón-Quintana, Khazanov and Zhong (2023): is a known factor recovered?

Their factor has no constant, and so a mean of 0.84. Our model gives each series an intercept, which
takes that mean. Whether their linear model has one they do not say, so both kinds are fitted.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from engine.core.arrays import Floats
from engine.models.factor.posterior import NOTHING, Posterior, natural
from engine.models.factor.process import Process
from engine.models.factor.sampling import Work, sample
from engine.models.factor.settings import FactorSettings
from engine.models.mcmc_diagnostics import LARGEST_RHAT, split_rhat
from engine.replication.guerron_khazanov_zhong import PAPER
from engine.replication.study import (
    Exhibit,
    Finding,
    Panel,
    Plan,
    Series,
    Study,
    averaged,
    near,
    positive,
)

TRUTH = Process(h_x=0.85, h_xx=2.15, sigma=0.18)
LOADINGS, NOISES = np.array([1, 0.17, 1.5, 2.21, 0.56]), np.array([0.54, 0.06, 0.79, 1.08, 0.39])
MEAN = float(TRUTH.h_xx / 2 * TRUTH.variances[0] / (1 - TRUTH.h_x))
PARAMETERS: dict[str, tuple[list[int], Any]] = {
    "h_x": ([0], [TRUTH.h_x]),
    "h_xx": ([1], [TRUTH.h_xx]),
    "sigma": ([2], [TRUTH.sigma]),
    "G_2 to G_5": ([4, 5, 6, 7], LOADINGS[1:]),
    "eta_1 to eta_5": ([8, 9, 10, 11, 12], NOISES),
}
SAMPLERS = {"gibbs": "particle Gibbs", "metropolis": "Metropolis"}
LINEAR = ("with intercepts", "without intercepts")
PARTICLES = 2000  # of the filters that compare the models


@dataclass(frozen=True)
class Size:
    """`draws` and `burn` are of each of two chains. `particles` are behind a Metropolis step."""

    series: int
    periods: int
    draws: int
    burn: int
    particles: int


DEFAULT, FULL = Size(10, 1000, 500, 300, 200), Size(50, 1000, 100_000, 5000, 2000)


@dataclass(frozen=True, eq=False)
class Outcome:
    """Of one simulated series, for each sampler and then for each linear model.

    `estimates` are the posterior's median, 10% and 90% points, with deviations for variances;
    a linear model has its mode for all three. `errors` are the filtered factor's mean squared ones.
    """

    estimates: Floats
    likelihoods: Floats
    errors: Floats
    rhats: Floats


def simulate(periods: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The factor, from both its parts at zero, and the five series."""
    factor = MEAN + TRUTH.simulate(0.0, -MEAN, rng.standard_normal(periods)).sum(axis=0)
    return factor, np.outer(factor, LOADINGS) + NOISES * rng.standard_normal((periods, 5))


def replication(size: Size, seed: int) -> Outcome:
    rng = np.random.default_rng([2, seed])
    factor, y = simulate(size.periods, rng)
    nonlinear, linear = (Posterior.of(y, NOTHING, order, "weak") for order in (2, 1))
    bare = Posterior(y, NOTHING, linear.prior * (np.arange(len(linear.prior)) < 13)[:, None])
    points, rhats = [], []
    for sampler in SAMPLERS:
        sizes = {"draws": size.draws, "burn": size.burn, "particles": size.particles}
        settings = FactorSettings.model_validate({"sampler": sampler, **sizes})
        xs = sample(nonlinear, settings, seed, Work(0, None)).xs
        points.append(np.quantile(xs, [0.5, 0.1, 0.9], axis=(0, 1)))
        rhats.append(split_rhat(xs).max())
    points += [np.tile(one.mode(), (3, 1)) for one in (linear, bare)]

    thetas, likelihoods, errors = np.apply_along_axis(natural, 2, np.array(points)), [], []
    for theta in thetas[:, 0]:
        states = np.empty((size.periods, 3, 200))
        likelihoods.append(nonlinear.filter(theta.copy(), PARTICLES, True, rng, kept=states)[0])
        errors.append(np.mean((theta[13] + states[:, :2].sum(axis=1).mean(axis=1) - factor) ** 2))
    thetas[..., [2, *range(8, 13)]] **= 0.5
    return Outcome(thetas, np.array(likelihoods), np.array(errors), np.array(rhats))


def _recovery(estimates: Floats, rhats: Floats) -> Iterator[Finding]:
    for s, sampler in enumerate(SAMPLERS.values()):
        unsettled = int((rhats[:, s] > LARGEST_RHAT).sum())
        note = f"R-hat is above {LARGEST_RHAT} in {unsettled} of {len(rhats)} series." * (
            unsettled > 0
        )
        inside = []
        for name, (columns, truth) in PARAMETERS.items():
            median, low, high = estimates[:, s][..., columns].swapaxes(0, 1)
            inside.append((low <= truth) & (truth <= high))
            mean, error = averaged(median)
            close, rule = np.abs(np.divide(mean, truth) - 1).max() <= 0.1, "within 10% of the truth"
            subject = f"Mean estimate of {name}, by {sampler}"
            yield Finding("Appendix B", subject, list(truth), mean, rule, close, error, note)
        share, error = averaged(100 * np.hstack(inside).mean(axis=1))
        subject, rule = f"80% intervals that hold the truth (%), by {sampler}", "from 70 to 90"
        yield Finding("Appendix B", subject, "not given", share, rule, 70 <= share <= 90, error)


def _comparison(estimates: Floats, likelihoods: Floats, errors: Floats) -> Iterator[Finding]:
    """The nonlinear model, by particle Gibbs, against each linear one."""
    for k, kind in enumerate(LINEAR, len(SAMPLERS)):
        gains, linear = likelihoods[:, 0] - likelihoods[:, k], f"the linear model {kind}"
        yield near("Figure 9", f"Gain in log likelihood over {linear}", 80, *averaged(gains))
        share, error = averaged(100 * (gains > 0))
        yield Finding(
            "Figure 9", "Series in which it gains (%)", 100, share, "all", share == 100, error
        )
        subject = f"Fall in the factor's MSE from that of {linear}"
        yield positive("Figure 9", subject, "positive", errors[:, k] - errors[:, 0])
        h_x, sigma = estimates[:, k, 0, 0], estimates[:, k, 0, 2]
        subject = f"Excess persistence (%) of {linear}"
        yield near("Figure 10", subject, 14, *averaged(100 * (h_x / TRUTH.h_x - 1)))
        subject = f"True sigma less that of {linear}"
        yield positive("Figure 10", subject, "positive", TRUTH.sigma - sigma)


def _exhibits(estimates: Floats, likelihoods: Floats, errors: Floats) -> Iterator[Exhibit]:
    def against(title: str, values: Floats) -> Panel:
        ends = [values.min(), values.max()]
        dots = [
            Series(f"Linear model {kind}", values[:, k], values[:, 0], "dots", k - len(SAMPLERS))
            for k, kind in enumerate(LINEAR, len(SAMPLERS))
        ]
        return Panel(
            title, "Linear", "Nonlinear", [*dots, Series("Equal", ends, ends, "dashed", 5)]
        )

    fits = [against("Log likelihood", likelihoods), against("The factor's MSE", errors)]
    yield Exhibit("Figure 9", "How well each model fits: a dot for each simulated series", fits)
    medians, places = estimates[:, :, 0], np.arange(1, len(estimates) + 1)
    biases = [
        against(f"h_x, truly {TRUTH.h_x}", medians[..., 0]),
        against(f"sigma, truly {TRUTH.sigma}", medians[..., 2]),
    ]
    yield Exhibit("Figure 10", "Each model's estimates of the factor's law of motion", biases)
    series = [
        Series(name, places, medians[:, s, 1], "dots", s)
        for s, name in enumerate(SAMPLERS.values())
    ]
    series.append(Series("Truth", places[[0, -1]], np.full(2, TRUTH.h_xx), "dashed", 5))
    yield Exhibit("Figure 11", "Estimates of h_xx", [Panel("", "Series", "h_xx", series)])


def _run(plan: Plan) -> Iterator[Finding | Exhibit]:
    size = FULL if plan.full else DEFAULT
    outcomes = plan.repeat(partial(replication, size), size.series)
    estimates, likelihoods, errors, rhats = (
        np.array(field) for field in zip(*(vars(one).values() for one in outcomes), strict=True)
    )
    yield from _recovery(estimates, rhats)
    yield from _comparison(estimates, likelihoods, errors)
    yield from _exhibits(estimates, likelihoods, errors)


STUDY = Study(
    "factor-monte-carlo",
    f"{PAPER}, appendix B",
    f"{DEFAULT.series} simulated series of {DEFAULT.periods:,} periods, with {2 * DEFAULT.draws:,} "
    f"draws of each sampler ({FULL.series} and {2 * FULL.draws:,} at full size), and weak priors.",
    _run,
    experiment=True,
)
