"""The radial basis function network of Kanazawa (2020)."""

from engine.models.rbf.model import RbfModel

__all__ = ["RbfModel"]
