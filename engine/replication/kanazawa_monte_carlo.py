"""Section 4 of Kanazawa (2020): can the network recover a New Keynesian economy's responses?

His h = 1 is the impact. Responses are in percent, with inflation and the rate for the quarter; he
does not give the units of his errors.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from engine.core.arrays import Floats, Integers
from engine.data import Dataset, Variable
from engine.models import fit
from engine.replication.economies.new_keynesian import Economy, solve
from engine.replication.economies.new_keynesian_linear import (
    CONSUMPTION,
    INFLATION,
    PRODUCTIVITY,
    RATE,
    SHOCK,
    foreseen_spell,
    linearised,
    steady_state,
)  # fmt: skip
from engine.replication.kanazawa import STUDY as APPLICATION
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
from engine.shocks.impulses import Impulse, Structural, mean_response
from engine.shocks.local_projections import lagged

QUARTERS, PERIODS = 300, 30  # of a sample, and of a response
HORIZONS = np.array([1, 3, 5, 10, 15, 20, 30])
COLUMNS = [PRODUCTIVITY, INFLATION, CONSUMPTION, RATE]
VARIABLES = (
    Variable("productivity", "Productivity", role="growth"),  # which orders its shock first
    Variable("inflation", "Inflation"),
    Variable("consumption", "Consumption"),
    Variable("rate", "Interest rate", role="financial"),
)
STATES, ESTIMATORS = ("in normal times", "at the bound"), ("VAR(4)", "TAR(2)", "RBF(1)")
UNFORESEEN = (
    "The solution is approximate: the bound binds but is never foreseen, because foreseeing it "
    "leaves no equilibrium after large shocks."
)
PRIOR = (
    "With one shock the regressors are nearly collinear, so our TAR(2) has a prior width of 0.1."
)
ROOTS = (
    "His figures are nearer to our roots than to our MSEs. We noticed that after computing both."
)


@dataclass(frozen=True)
class Size:
    """`histories` of 1,000 quarters describe the economy. `paths` are behind a true response."""

    replications: int
    histories: int
    paths: int
    starts: int
    draws: int


DEFAULT, FULL = Size(60, 100, 100, 100, 4000), Size(1000, 1000, 1000, 1000, 20_000)


def _last_seen(path: Floats) -> list[Integers]:
    """The rows that a shock may follow, in normal times and at the bound.

    Times are normal if the rate is above 1% a year for five quarters before and after the shock.
    """
    rate = pd.Series(400 * path[:, RATE])
    normal = rate.rolling(10).min().shift(-5) > 1
    return [np.flatnonzero(state & (rate.index >= 4)) for state in (normal, rate <= 0)]


def var_response(values: Floats, lags: int, size: float, periods: int) -> Floats:
    """By least squares, the response (periods, variables) to a shock in the first column."""
    x = np.column_stack([lagged(values, lags), np.ones(len(values))])[lags:]
    slopes = np.linalg.lstsq(x, values[lags:])[0]
    errors = values[lags:] - x @ slopes
    path = np.zeros((lags - 1 + periods, values.shape[1]))
    path[lags - 1] = size * (errors[:, 0] @ errors) / (errors[:, 0] @ errors[:, 0])
    for t in range(lags, len(path)):
        path[t] = path[t - lags : t][::-1].ravel() @ slopes[:-1]
    return path[lags - 1 :]


def replication(economy: Economy, size: Size, seed: int) -> Floats:
    """Responses in one sample: (sources, states, periods, variables but productivity).

    The sources are the truth, the three estimators, the threshold VAR under a flat prior, and the
    network with its default `shock_entry=shared`. The estimator gives the shock its own entry.
    """
    rng = np.random.default_rng([1, seed])
    path = economy.simulate(QUARTERS, rng)
    while not all(rows.size for rows in _last_seen(path)):
        path = economy.simulate(QUARTERS, rng)
    values = 100 * (path - steady_state())[:, COLUMNS]
    dates = pd.period_range("2101Q1", periods=QUARTERS, freq="Q")
    data = Dataset("simulated", "Simulated", "Simulated", dates, values, VARIABLES)
    threshold = partial(fit, data, "threshold", seed=seed, lags=2, driver="rate", draws=size.draws)
    network = partial(fit, data, "rbf", seed=seed, exogenous="productivity", starts=size.starts)
    models = [threshold(), network(shock_entry="own"), threshold(tightness=10), network()]
    impulse, found = Impulse("productivity", 100 * SHOCK, True), []
    linear = var_response(values, 4, impulse.size, PERIODS)
    for row in map(rng.choice, _last_seen(path)):
        truth = 100 * economy.response(path[row], PERIODS, size.paths, rng)[:, COLUMNS]
        history = values[: row + 1]
        estimated = [mean_response(cast(Structural, m), history, impulse, PERIODS) for m in models]
        found.append([truth, linear, *estimated])
    return np.array(found).swapaxes(0, 1)[..., 1:]


def _solution(economy: Economy, size: Size) -> Iterator[Finding]:
    rng = np.random.default_rng(0)
    transition, impact = linearised()
    straight = [np.linalg.matrix_power(transition, h) @ impact[:, 0] * SHOCK for h in range(12)]
    curved = [economy.unbounded.response(steady_state(), 12, 100, rng) for _ in range(10)]
    gaps, errors = map(np.array, averaged(100 * (np.array(curved) - np.array(straight)[:, :5])))
    worst = np.abs(gaps[:, COLUMNS]).argmax()
    gap, error = abs(gaps[:, COLUMNS].flat[worst]), errors[:, COLUMNS].flat[worst]
    subject = "Without the bound: the largest gap from the linearised responses (%)"
    yield Finding("8.3", subject, "not given", gap, "under 0.05", gap < 0.05, error)

    largest = next(s / 10 for s in range(40, 200) if foreseen_spell((s + 1) / 10) is None)
    subject = "Largest shock with an equilibrium if the bound is foreseen (deviations)"
    note = "From the steady state, in the piecewise-linear solution with one spell at the bound."
    yield Finding("8.3", subject, "any", largest, "above 10", largest > 10, 0.0, note)

    runs = np.array([economy.euler_errors(250, rng) for _ in range(size.histories // 5)])
    published = [-3.53, -4.94, -2.58]
    logs, errors = averaged(np.nanmean(np.log10(runs), axis=1))
    subject, close = "Mean log10 Euler errors: lambda, S, F", np.subtract(logs, published).max() < 1
    note = f"{UNFORESEEN} The largest error is {np.nanmax(runs):.0%}."
    yield Finding("8.5", subject, published, logs, "none over 1 higher", close, errors, note)

    for target, one in (("steady state", economy), ("efficient level", solve(True))):
        shares = [
            100 * np.mean(one.simulate(1000, rng)[:, RATE] <= 0) for _ in range(size.histories)
        ]
        share, error = averaged(shares)
        subject = f"Quarters at the bound (%), if the output target is the {target}"
        yield replace(near("Section 4", subject, 1.85, share, error), note=UNFORESEEN)


def _responses(each: Floats) -> Iterator[Finding]:
    """Figures 9 and 10, for the average history where the paper draws one."""
    truth, network = each[:, 0], each[:, 3]
    for subject, published, draws in (
        ("inflation on impact", [-0.7, -0.42], truth[:, :, 0, 0]),
        ("consumption in the third quarter", [1.2, 1.0], truth[:, :, 2, 1]),
    ):
        for state, printed, value, error in zip(STATES, published, *averaged(draws), strict=True):
            found = near("8.7", f"True {subject}, {state}", printed, value, error)
            yield replace(found, note=UNFORESEEN * (state == STATES[1]))
    for name, paths in (("in truth", truth), ("by the network", network)):
        subject = f"How much less consumption rises at the bound, {name}"
        found = positive("Figure 10", subject, 0.2, paths[:, 0, 2, 1] - paths[:, 1, 2, 1])
        yield replace(found, note=UNFORESEEN)


def _tables(squares: Floats) -> Iterator[Finding]:
    """`squares` is (replications, estimators, states, horizons, variables)."""
    for subject, source, part in (
        ("in normal times, from horizon 5", "Table 1", squares[:, :, 0, 2:]),
        ("at the bound, from horizon 3", "Table 2", squares[:, :, 1, 1:]),
    ):
        for rival in (0, 1):
            name = f"The network's lead in MSE over the {ESTIMATORS[rival]}, {subject}"
            yield positive(source, name, "leads", (part[:, rival] - part[:, 2]).mean(axis=(1, 2)))
    printed = pd.read_csv(Path(__file__).with_suffix(".csv"), index_col=[0, 1, 2])
    for root, ((table, name, estimator), row) in product((False, True), printed.iterrows()):
        column = [variable.name for variable in VARIABLES[1:]].index(name)
        own = squares[:, ESTIMATORS.index(estimator), table - 1, :, column]
        values, errors = map(np.array, averaged(own))
        if root:
            values, errors = np.sqrt(values), errors / np.sqrt(4 * values)
        subject, rule = f"{'Root ' * root}MSE of {name}, {estimator}", "each within a factor of 2"
        close = np.abs(np.log2(values / row.to_numpy())).max() <= 1
        note = ROOTS if root else PRIOR * (estimator == "TAR(2)")
        yield Finding(
            f"Table {table}", subject, list(row), list(values), rule, close, list(errors), note
        )


def _exhibits(each: Floats, squares: Floats) -> Iterator[Exhibit]:
    quarters, means, panels = np.arange(1, 13), each.mean(axis=0)[:, :, :12], []
    ends = np.quantile(each[:, 3, :, :12], [0.1, 0.9], axis=0)
    for k, variable in enumerate(VARIABLES[1:]):
        series = [Series("VAR(4)", quarters, means[1, 0, :, k], "dashed", 2)]
        for s, state in enumerate(STATES):
            series += [
                Series("", quarters, ends[:, s, :, k], "band", s),
                Series(f"Truth {state}", quarters, means[0, s, :, k], "line", s),
                Series(f"Network {state}", quarters, means[3, s, :, k], "dashed", s),
            ]
        panels.append(Panel(variable.label, "Quarter", "%", series))
    title = "Responses to a productivity shock: means, and 80% of the network's estimates"
    yield Exhibit("Figures 9 and 10", title, panels)
    logs, panels = np.log10(squares.mean(axis=0)), []
    for (s, state), (k, variable) in product(enumerate(STATES), enumerate(VARIABLES[1:])):
        series = [Series(e, HORIZONS, logs[i, s, :, k], group=i) for i, e in enumerate(ESTIMATORS)]
        panels.append(Panel(f"{variable.label} {state}", "Quarter", "log10 MSE", series))
    yield Exhibit("Tables 1 and 2", "Each estimator's mean squared error", panels, True)


def _run(plan: Plan) -> Iterator[Finding | Exhibit]:
    economy, size = solve(), FULL if plan.full else DEFAULT
    each = np.array(plan.repeat(partial(replication, economy, size), size.replications))
    squares = (each[:, 1:4] - each[:, :1])[:, :, :, HORIZONS - 1] ** 2
    yield from _solution(economy, size)
    yield from _responses(each)
    yield from _tables(squares)
    share, error = averaged(100 * ~(np.abs(each[:, 4]).max(axis=(1, 2, 3)) < 100))
    subject = "Samples (%) in which the TAR(2)'s response explodes under a nearly flat prior"
    yield Finding("8.6", subject, "none", share, "none", share == 0, error, PRIOR)
    misses = ((each[:, [5, 3]] - each[:, :1])[:, :, 0, HORIZONS - 1] ** 2).mean(axis=(2, 3))
    subject = "The network's extra MSE in normal times if the shock shares its lag's entry"
    yield positive("Equation 7", subject, "not given", misses[:, 0] - misses[:, 1])
    yield from _exhibits(each, squares)


STUDY = Study(
    "rbf-monte-carlo",
    f"{APPLICATION.paper}, section 4",
    f"{DEFAULT.replications} simulated samples of {QUARTERS} quarters ({FULL.replications:,} at "
    f"full size). MSEs are at horizons {', '.join(map(str, HORIZONS))}. {UNFORESEEN}",
    _run,
    experiment=True,
)
