"""Paths through the linear VAR, in closed form (Waggoner and Zha, 1999).

Every period is a mean plus loadings on independent normals: the model's errors, and one more for
each spread value. Conditioning on a value regresses everything on it, through the errors alone.
"""

import numpy as np
from scipy.special import ndtr

from engine.core.arrays import Floats
from engine.density.gaussians import FullMixture
from engine.density.shapes import Shape
from engine.models.var import VarModel
from engine.shocks.paths.given import SLIVER, Given, Reading


def follow_exactly(
    model: VarModel, history: Floats, horizons: int, values: list[Given]
) -> tuple[list[FullMixture], list[Reading]]:
    """Each horizon's Gaussian, and a reading of each value. All is on the model's own scale."""
    lags, size = model.lags, history.shape[1]
    errors, root = horizons * size, np.linalg.cholesky(model.covariance)
    # The last axis holds the loadings on the errors, those on the spreads, and then the mean.
    terms = np.zeros((lags + horizons, size, errors + len(values) + 1))
    terms[:lags, :, -1] = history[-lags:]
    filtered, readings = [], []
    for h in range(1, horizons + 1):
        now = terms[lags + h - 1]
        now[:] = model.slopes.T @ terms[h - 1 : lags + h - 1][::-1].reshape(lags * size, -1)
        now[:, -1] += model.intercept
        now[:, (h - 1) * size : h * size] += root
        for i, given in enumerate(values):
            if given.horizon != h:
                continue
            own, wanted = now[given.column].copy(), np.zeros(now.shape[1])
            wanted[errors + i], wanted[-1] = given.sd, given.value
            sd = np.linalg.norm(own[:errors])
            z = (given.value - own[-1]) / sd
            readings.append(Reading(float(ndtr(z)), float(Shape().log_pdf(z) - np.log(sd))))
            if given.informs:
                terms += (terms[..., :errors] @ own[:errors] / sd**2)[..., None] * (wanted - own)
            now[given.column] = wanted
        filtered.append(now.copy())
    known = any(given.meaning == "known" for given in values)
    sliver = np.diag(SLIVER**2 * model.covariance.diagonal())
    return [
        FullMixture(np.ones(1), now[None, :, -1], (now[:, :-1] @ now[:, :-1].T + sliver)[None])
        for now in (terms[lags:] if known else filtered)
    ], readings
