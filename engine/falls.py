"""The documented import path of `engine.evaluation.early_warning`."""

from engine.evaluation.early_warning import YearAhead, year_ahead

__all__ = ["YearAhead", "year_ahead"]
