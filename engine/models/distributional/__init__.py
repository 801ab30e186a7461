"""The distributional VAR of Wang, Oka and Zhu."""

from engine.models.distributional.model import DistributionalModel

__all__ = ["DistributionalModel"]
