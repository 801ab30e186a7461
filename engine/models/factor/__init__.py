"""The nonlinear dynamic factor model of Guerrón-Quintana, Khazanov and Zhong (2023)."""

from engine.models.factor.model import FactorModel

__all__ = ["FactorModel"]
