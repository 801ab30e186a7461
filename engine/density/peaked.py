"""A mixture of Gaussians with a sharp peak and long tails."""

from engine.density.gaussians import FullMixture


class Peaked(FullMixture):
    pass
