"""The settings of the factor model."""

from typing import Literal

from pydantic import Field

from engine.models.settings import Settings, paths_field

MOST_PARTICLES = 500_000


class FactorSettings(Settings):
    order: int = Field(
        2,
        ge=1,
        le=2,
        title="Order",
        description="2 gives the factor its second-order part. 1 is the linear factor model.",
    )
    measurement: Literal["levels", "changes", "bounded"] = Field(
        "levels",
        title="Measurement",
        description="What the factor explains: the series, their changes, or their changes "
        "while a shadow level is above the lower bound.",
    )
    bound: float = Field(
        0.3,
        ge=-1e6,
        le=1e6,
        title="Lower bound",
        description="The effective lower bound of a bounded measurement, in the series' units.",
    )
    standardize: bool = Field(
        True,
        title="Standardize",
        description="Measure each series in its own deviations. Otherwise the parameters are in "
        "the series' units.",
    )
    sampler: Literal["gibbs", "metropolis"] = Field(
        "gibbs",
        title="Sampler",
        description="Particle Gibbs, or Metropolis-Hastings on the particle filter, which is "
        "slower. The linear model uses the Kalman filter either way.",
    )
    draws: int = Field(
        10_000,
        ge=20,
        le=1_000_000,
        title="Draws",
        description="The length of each of two chains, after its warm-up.",
    )
    burn: int = Field(
        1000,
        ge=20,
        le=1_000_000,
        title="Warm-up",
        description="Gibbs sweeps that tune each chain's proposals, and are thrown away.",
    )
    particles: int = Field(
        1000,
        ge=10,
        le=MOST_PARTICLES,
        title="Particles",
        description="Of the filter that gives the likelihood and the states to forecast from.",
    )
    sweep_particles: int = Field(
        20,
        ge=2,
        le=1000,
        title="Particles in a sweep",
        description="Of the conditional filter in each Gibbs sweep.",
    )
    proposal: Literal["adapted", "bootstrap"] = Field(
        "adapted",
        title="Proposal",
        description="Adapted particles see the period's data before they move. The bootstrap "
        "filter's move blind, so it needs many more.",
    )
    paths: int = paths_field()
