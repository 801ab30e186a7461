"""How the forecasts have done: real-time backtests, their scores, and tests on those."""
