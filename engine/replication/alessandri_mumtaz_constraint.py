"""Section 2 and Table 1 of Alessandri and Mumtaz (2017): a borrowing limit shapes the outlook."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.special import ndtr, ndtri

from engine.core.arrays import Floats
from engine.replication.alessandri_mumtaz import PAPER
from engine.replication.economies.borrowing_constraint import SIGMA_EPSILON, SIGMA_Z, Policy, solve
from engine.replication.study import Exhibit, Finding, Panel, Series, Study, near

# Their steady state includes the correction for risk.
TABLE_1 = {
    "Consumption": [0.984, -0.002, 0.264, 0.058, 0.263, 0.116,
                    -0.068, -0.127, -0.135, -0.067, -0.085],
    "Assets": [-0.302, 0.002, 0.758, -0.060, 0.754, -0.119, 0.069, 0.130, 0.139, 0.070, 0.088],
}  # fmt: skip
PARTS = {
    "steady state, risk correction": slice(2),
    "a, theta, z, epsilon": slice(2, 6),
    "a theta, a z, a epsilon, theta z, theta epsilon": slice(6, None),
}
# Last period's assets and limit, less their steady states.
STATES = {"steady state": (0.0, 0.0), "limit halved": (0.0, -0.5), "debt doubled": (-0.3, 0.0)}
LEVELS = (np.arange(400) + 0.5) / 400
SHARES = ndtr(np.linspace(-2.6, 2.6, 40))  # of the outcomes, below the edges of a density's cells


def _table(policies: tuple[Policy, Policy]) -> Iterator[Finding]:
    for (name, printed), policy in zip(TABLE_1.items(), policies, strict=True):
        crossed = policy.curvature[np.triu_indices(4, 1)][:5]
        row = np.array([policy.steady + policy.risk, policy.risk, *policy.slopes, *crossed])
        for terms, part in PARTS.items():
            close = np.abs(row - printed)[part].max() <= 0.002
            subject, rule = f"{name}: {terms}", "each within 0.002"
            yield Finding("Table 1", subject, printed[part], list(row[part]), rule, close)


def predictive(policy: Policy, state: tuple[float, float], order: int = 2) -> Floats:
    """Next period's choice from `state`, at equally likely pairs of the two shocks."""
    z, epsilon = np.meshgrid(SIGMA_Z * ndtri(LEVELS), SIGMA_EPSILON * ndtri(LEVELS))
    return policy(np.stack(np.broadcast_arrays(*state, z, epsilon), axis=-1), order).ravel()


def _densities(consumption: Policy) -> Iterator[Finding | Exhibit]:
    impact = consumption.slopes[3]
    rise = 100 * STATES["limit halved"][1] * consumption.curvature[1, 3] / impact
    yield near("Section 2", "A financial shock's extra effect (%), limit halved", 30, rise)
    usual, *tight = (predictive(consumption, state).std() for state in STATES.values())
    for name, sd in zip(list(STATES)[1:], tight, strict=True):
        subject = f"Deviation of predicted consumption: {name}, over steady state"
        yield Finding("Section 2", subject, "larger", sd / usual, "above 1", sd > usual)

    panels = {1: Panel("First order", "Consumption", "Density", [])}
    panels[2] = Panel("Second order", "Consumption", "Density", [])
    for order, (k, (name, state)) in product(panels, enumerate(STATES.items())):
        edges = np.quantile(predictive(consumption, state, order), SHARES)
        heights = np.diff(SHARES) / np.diff(edges)
        panels[order].series.append(Series(name, (edges[1:] + edges[:-1]) / 2, heights, group=k))
    title = "Predictive densities of consumption: only at second order does the state widen them"
    yield Exhibit("Section 2", title, list(panels.values()), True)


def _run() -> Iterator[Finding | Exhibit]:
    policies = solve()
    yield from _table(policies)
    yield from _densities(policies[0])


STUDY = Study(
    "borrowing-constraint",
    f"{PAPER}, section 2",
    "The calibration of footnote 4, solved by second-order perturbation. It needs no data.",
    _run,
)
