import pandas as pd
import pytest

from engine.data.outside import read_outside, stored


@pytest.fixture(scope="session")
def with_outside():
    """Gives a scene someone else's forecasts, which are always the target variable's mean."""

    def add(scene):
        data = scene.data
        mean = data.values[:, data.growth].mean()
        table = pd.DataFrame({"origin": data.periods[-9:], "horizon": 1, "point": mean})
        return scene.but(outside=stored.to_json(read_outside(table, data, "=<b>Staff</b>")))

    return add
