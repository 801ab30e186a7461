"""Draw missing observations from the kernel model (Adrian, Boyarchenko and Giannone, 3.3)."""

from dataclasses import replace

import numpy as np

from engine.data import Dataset
from engine.data.sample import Sample
from engine.density.shapes import Shape
from engine.models.kernel.sampling import gibbs

ROUNDS, SWEEPS = 5, 20


def fill_gaps(
    data: Dataset, through: int | None, lags: int, bandwidth: float, shape: Shape, seed: int
) -> Dataset:
    """The data with the gaps up to row `through` drawn, from nothing later than that row.

    Each round draws every gap given its lags and the rest of its period, then re-estimates. A
    period is never its own analogue. Gaps among the first `lags` periods stay.
    """
    rng, filled, size = np.random.default_rng(seed), data, len(data.names)
    end = len(data.values) if through is None else through + 1
    gaps = [row for row in np.flatnonzero(~data.complete[:end]) if row >= lags]
    for _ in range(ROUNDS if gaps else 0):
        sample = Sample.of(filled, through, lags)
        values = sample.scales.to_model(data.values).copy()
        scales = bandwidth * sample.sd
        x, y = (sample.before / np.tile(scales, lags)).T, (sample.after / scales).T
        for row in gaps:
            state = (values[row - lags : row][::-1] / scales).reshape(1, -1)
            if np.isfinite(state).all():
                others, drawn = sample.rows != row, values[row : row + 1] / scales
                count, tries = others.sum(), SWEEPS * size
                gibbs(
                    state,
                    drawn,
                    np.ascontiguousarray(x[:, others]),
                    np.ascontiguousarray(y[:, others]),
                    shape.dof,
                    1 / rng.standard_exponential(count + tries),
                    rng.permutation(tries).reshape(1, SWEEPS, size),
                    shape.stretch(rng.standard_normal((1, SWEEPS, size)), rng),
                )
                values[row] = np.where(np.isnan(values[row]), drawn[0] * scales, values[row])
        known = ~np.isnan(data.values)
        filled = replace(data, values=np.where(known, data.values, sample.scales.to_units(values)))
    return filled
