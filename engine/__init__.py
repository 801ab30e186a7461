"""Macroscape's engine: joint forecasts of growth and financial conditions.

    data = engine.load("us", sample="1973Q1:2019Q1")
    forecast = engine.fit(data, "kernel", bandwidth=0.5).forecast("2008Q3")
    forecast.modes(1)

The names in `__all__` are the public API; docs/reference/api.md describes them.
"""

from engine.core.errors import MacroscapeError
from engine.data import Dataset, Variable, load
from engine.evaluation.backtest import backtest
from engine.evaluation.evidence import (
    Evidence,
    chance_split,
    chance_splits,
    evidence,
    why_no_chance,
)
from engine.evaluation.results import Backtest
from engine.forecasting.forecast import Forecast
from engine.forecasting.history import history
from engine.forecasting.outlook import Outlook
from engine.models import MODELS, fit
from engine.pooling.pool import PoolModel
from engine.pooling.recommended import RecommendedModel
from engine.rounds.baseline import Baseline
from engine.rounds.centring import centre
from engine.rounds.changes import Changes, changes
from engine.rounds.drivers import drivers
from engine.rounds.weights import weigh
from engine.shocks.bootstrap import across_dates, bootstrap
from engine.shocks.response import Response
from engine.shocks.scenario import Scenario
from engine.shocks.solve import solve

MODELS.update({model.name: model for model in (PoolModel, RecommendedModel)})

__version__ = "0.1.0"

__all__ = [
    "MODELS",
    "Backtest",
    "Baseline",
    "Changes",
    "Dataset",
    "Evidence",
    "Forecast",
    "MacroscapeError",
    "Outlook",
    "Response",
    "Scenario",
    "Variable",
    "across_dates",
    "backtest",
    "bootstrap",
    "centre",
    "chance_split",
    "chance_splits",
    "changes",
    "drivers",
    "evidence",
    "fit",
    "history",
    "load",
    "solve",
    "weigh",
    "why_no_chance",
]
