"""The models against other people's forecasts, on the same days, targets and outcomes."""
