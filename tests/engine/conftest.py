import numpy as np
import pandas as pd
import pytest

import engine


@pytest.fixture(scope="session")
def dataset():
    """An array as a dataset, with columns a, b, c and so on."""

    def build(values, frequency="Q"):
        periods = pd.period_range("1700-01", periods=len(values), freq=frequency)
        return engine.load(pd.DataFrame(values, periods, list("abcdefghi")[: values.shape[1]]))

    return build


@pytest.fixture(scope="session")
def gaussian_var():
    """Draws from y = A y(-1) + e: A is 0.6 on the diagonal and -0.2 above; e correlates by 0.3."""

    def draw(periods, size=2, seed=0):
        slopes = 0.6 * np.eye(size) - 0.2 * np.eye(size, k=1)
        rng = np.random.default_rng(seed)
        values = rng.multivariate_normal(np.zeros(size), 0.7 * np.eye(size) + 0.3, periods)
        for t in range(1, periods):
            values[t] += slopes @ values[t - 1]
        return values

    return draw


@pytest.fixture(scope="session")
def three():
    """Real monthly data on three variables."""
    return engine.load("us-monthly", variables="output,nfci,inflation", sample="1995-01:2012-12")
