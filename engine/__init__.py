"""Macroscape's engine: joint forecasts of growth and financial conditions.

    data = engine.load("us", sample="1973Q1:2019Q1")
    forecast = engine.fit(data, "kernel", bandwidth=0.5).forecast("2008Q3")
    forecast.modes(1)

The names in `__all__` are the public API; docs/api.md describes them.
"""

from engine import compiling  # noqa: F401 - before any kernel is declared
from engine.data import Dataset, Variable, load
from engine.errors import MacroscapeError
from engine.evaluation.results import Backtest
from engine.evaluation.running import backtest
from engine.forecast import Forecast
from engine.history import history
from engine.models import MODELS, fit
from engine.outlook import Outlook
from engine.shocks.response import Response
from engine.shocks.scenario import Scenario
from engine.shocks.solve import solve
from engine.shocks.studies import across_dates, bootstrap

__version__ = "0.1.0"

__all__ = [
    "MODELS",
    "Backtest",
    "Dataset",
    "Forecast",
    "MacroscapeError",
    "Outlook",
    "Response",
    "Scenario",
    "Variable",
    "across_dates",
    "backtest",
    "bootstrap",
    "fit",
    "history",
    "load",
    "solve",
]
