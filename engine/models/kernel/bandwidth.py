"""Choose the bandwidth as Adrian, Boyarchenko and Giannone do, by out-of-sample log score.

Each transition in the later half of the sample is forecast from those before it, one period ahead.
The earlier half is not scored: forecasts from so few analogues favour too wide a kernel.
The sample ends at the origin in real time, so the choice is one that could have been made then.
"""

import numpy as np

from engine.core.arrays import Floats
from engine.data.sample import Sample
from engine.density.shapes import Shape

CANDIDATES = np.round(0.5 * 2 ** (np.arange(-7, 9) / 4), 3)  # from 0.15 to 2
MOST_SCORED = 240


def bandwidth_scores(sample: Sample, shape: Shape) -> Floats:
    """The mean log score of each of the `CANDIDATES`, for variables in standard deviations."""
    size = sample.sd.size
    scored = np.argsort(sample.rows)[sample.rows.size // 2 :][-MOST_SCORED:]
    scored = scored[sample.rows[scored] > sample.rows.min()]
    later = sample.rows[scored, None] <= sample.rows
    table = np.hstack([sample.after, sample.before]).T
    table = table / np.resize(sample.sd, len(table))[:, None]
    gaps = table[:, scored, None] - table[:, None]
    squares = (gaps[:size] ** 2).sum(axis=0), (gaps[size:] ** 2).sum(axis=0)
    scores = []
    for c in CANDIDATES:
        if shape.dof:
            logs = shape.log_pdf(gaps / c)
            outcome, state = logs[:size].sum(axis=0), logs[size:].sum(axis=0)
        else:
            outcome, state = (-0.5 / c**2 * part for part in squares)
            outcome += size * shape.log_pdf(np.zeros(()))
        state[later] = -np.inf
        scores.append((_log_sum(state + outcome) - _log_sum(state)).mean() - size * np.log(c))
    return np.array(scores)


def best_bandwidth(sample: Sample, shape: Shape) -> float:
    return float(CANDIDATES[bandwidth_scores(sample, shape).argmax()])


def _log_sum(logs: Floats) -> Floats:
    top = logs.max(axis=1)
    return top + np.log(np.exp(np.maximum(logs - top[:, None], -60)).sum(axis=1))
