"""The Bayesian VARs of Alessandri and Mumtaz (2017): linear, threshold and Markov-switching."""

from engine.models.bayesian.linear import BayesianVarModel
from engine.models.bayesian.switching import SwitchingModel
from engine.models.bayesian.threshold import ThresholdModel

__all__ = ["BayesianVarModel", "SwitchingModel", "ThresholdModel"]
