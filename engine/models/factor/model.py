"""The factor model behind the model contract.

    y_t = m + G f_t + eta e_t

`f` is the pruned second-order factor of process.py, and the growth variable's loading is 1.
`y` is the series or their changes. Under the lower bound of (22), a series' change is noise alone
while its shadow level is below the bound.
"""

import copy
import zlib
from typing import Any, Self

import numpy as np
from scipy.special import ndtri

from engine.core.arrays import Booleans, Floats
from engine.core.errors import MacroscapeError, quote
from engine.core.parallel import Progress
from engine.data import Dataset
from engine.data.periods import spoken
from engine.data.sample import Sample
from engine.density.distribution import Latent
from engine.forecasting.forecaster import Abilities
from engine.models.base import Parameter
from engine.models.factor.filters import second_order
from engine.models.factor.posterior import NOTHING, Posterior, Priors, natural, process_of
from engine.models.factor.sampling import Draws, Work, filter_cost, sample
from engine.models.factor.settings import FactorSettings
from engine.models.factor.states import DRAWS, Filtered, observe
from engine.models.mcmc_diagnostics import Convergence, intervals
from engine.models.paths import GaussianPathModel, Law

COLLAPSED = 3  # effective particles
FARTHEST = 2000  # deviations
APART = 1.2  # the R-hat at which a chain from a dispersed start has not joined the others
PERCENT = (0.02, 5.0)  # deviations of a period's change that the paper's priors for rates suit


class FactorModel(GaussianPathModel[FactorSettings]):
    """`all_thetas` are the posterior's draws, as filters.py lays them out.

    `thetas` are a few of them, and `parts` their smoothed (a, s), of shape (draws, 2, periods).
    The first observation is of row `first` of the data. Within the model the series are in the
    order of `columns`.
    """

    name = "factor"
    label = "Nonlinear factor"
    description = "One common cycle, whose shocks can bite harder in a crunch than in a boom."
    settings_type = FactorSettings
    abilities = Abilities(missing_values=True, quick=False, dynamics=("factor", "chain"))
    uniforms = 3

    @classmethod
    def defaults(cls, data: Dataset) -> dict[str, Any]:
        if data.name == "us-forwards":
            return {"measurement": "bounded", "standardize": False, "draws": 5000}
        return {}

    @property
    def in_changes(self) -> bool:
        return self.settings.measurement != "levels"

    @property
    def bounded(self) -> bool:
        return self.settings.measurement == "bounded"

    @property
    def columns(self) -> list[int]:
        """The growth variable comes first wherever it stands, and gives the factor its scale."""
        return sorted(range(len(self.data.names)), key=lambda column: column != self.data.growth)

    @property
    def names(self) -> list[str]:
        return [self.data.names[column] for column in self.columns]

    def _series(self, values: Floats, with_last: bool) -> Floats:
        """What the factor explains, in the data's units. Excluded periods are skipped."""
        values, periods = (
            values.take(self.columns, axis=1),
            self.data.dates[0].ordinal + np.arange(len(values)),
        )
        skipped = np.zeros(len(values), bool)
        for span in self.data.excluded:
            skipped |= (periods >= span.first.ordinal) & (periods <= span.last.ordinal)
        series = np.diff(values, axis=0, prepend=np.nan) if self.in_changes else values
        if self.in_changes:
            skipped[1:] |= skipped[:-1].copy()
        skipped[-1] &= not with_last
        series[skipped] = np.nan
        return series[self.first :]

    def _posterior(self) -> Posterior:
        settings, values = self.settings, self.sample.values
        self.first = int(np.isfinite(values).all(axis=1).argmax()) + 1 if self.in_changes else 0
        series, size = self._series(values, False), values.shape[1]
        sd = np.nanstd(series, axis=0, ddof=1)
        for name, spread, whole in zip(self.names, sd, self.sample.sd[self.columns], strict=True):
            if spread < 1e-8 * whole:
                raise MacroscapeError(
                    f"{quote(name)} changes by the same amount in every period, so a factor has "
                    "nothing to explain. Leave it out.",
                    "variables",
                )
        centred = settings.standardize and not self.in_changes
        self.centre = np.nanmean(series, axis=0) if centred else np.zeros(size)
        self.scale = sd if settings.standardize else np.ones(size)
        room = NOTHING
        if self.bounded:
            room = values - self.sample.scales.to_model(np.full(size, settings.bound))
            room = room[:, self.columns]
            if (np.nanmedian(room, axis=0) < -3 * sd).any():
                raise MacroscapeError(
                    f"A series is mostly well below the lower bound of {settings.bound:g}. "
                    "Lower the bound, or set measurement=changes.",
                    "bound",
                )
            room = room[self.first - 1] / self.scale
        priors: Priors = "weak"
        if settings.standardize != self.in_changes:
            priors = "credit" if centred else "rates"
        return Posterior.of((series - self.centre) / self.scale, room, settings.order, priors)

    def estimate(self, progress: Progress | None) -> None:
        posterior, work = self._posterior(), Work(DRAWS * filter_cost(self.settings), progress)
        draws = sample(posterior, self.settings, self.seed, work)
        self.evidence = draws.evidence
        self.thetas = np.array([natural(draw.x) for draw in draws.chosen])
        self.parts = np.array(
            [
                (draw.path[2:], second_order(theta, draw.path)[1:])
                for theta, draw in zip(self.thetas, draws.chosen, strict=True)
            ]
        )
        self.filtered = Filtered.of(posterior, self.thetas, self.settings, self.seed, work)
        self._keep(draws, posterior.free)

    def _keep(self, draws: Draws, free: Booleans) -> None:
        """Every draw as `theta`, and their diagnostics with deviations in place of variances."""
        names, size, self.shortfall = self.names, len(self.names), draws.shortfall
        shown, watched = draws.xs.copy(), draws.watched.copy()
        spreads = [2, *range(3 + size, 3 + 2 * size)]
        for xs in (shown, watched):
            xs[..., 0], xs[..., spreads] = np.tanh(xs[..., 0]), np.exp(xs[..., spreads] / 2)
        terms = (
            f"{name}: {term}" for term in ("loading", "error sd", "intercept") for name in names
        )
        labels = np.array(["h_x", "h_xx", "sigma", *terms])
        self.convergence = Convergence.of(labels[free].tolist(), watched[..., free])
        listed = free | (np.arange(free.size) < 4)
        self._parameters = intervals(labels[listed].tolist(), shown[..., listed])
        shown[..., spreads] **= 2
        self.all_thetas = shown.reshape(-1, free.size).astype(np.float32)

    @property
    def concave(self) -> float:
        """The probability that h_xx is negative."""
        return float(np.mean(self.all_thetas[:, 1] < 0))

    def refit(self, sample: Sample) -> Self:
        """Blocks of transitions are no history for a filter. For a bootstrap's sample, one
        posterior draw stands in for the refit, which makes the bands credible bands.
        """
        if sample.values is not self.sample.values or sample is self.sample:
            return super().refit(sample)
        drawn, pick = copy.copy(self), zlib.crc32(sample.rows.tobytes())
        drawn.filtered = self.filtered.only(pick % len(self.filtered.thetas))
        return drawn

    def rivals(self) -> dict[str, FactorSettings]:
        """The models that the paper weighs against each other, the simplest first."""

        def but(**changes: Any) -> FactorSettings:
            return self.settings.model_copy(update=changes)

        if not self.bounded:
            return {"Linear factor": but(order=1), "Nonlinear factor": but(order=2)}
        return {
            "Linear factor, no bound": but(order=1, measurement="changes"),
            "Linear factor with the bound": but(order=1),
            "Nonlinear factor with the bound": but(order=2),
        }

    def start(self, history: Floats, paths: int, rng: np.random.Generator) -> Latent:
        """Rows of (draw, a, s, C, observations so far, whether one is pending, the last values)."""
        y = (self._series(history, True) - self.centre) / self.scale
        seen = self.filtered.posterior.y
        if (np.abs(y[-1:] - np.nanmean(seen, axis=0)) > FARTHEST * np.nanstd(seen, axis=0)).any():
            raise MacroscapeError(
                f"This state is over {FARTHEST:,} standard deviations from the data, where the "
                "factor's square swamps all else. Choose a state nearer the data.",
                "state",
            )
        shared = np.tile([len(y), 0, *history[-1, self.columns]], (paths, 1))
        return np.hstack([self.filtered.after(y, paths, rng), shared])

    def law(self, recent: Floats, latent: Latent, uniforms: Floats) -> Law:
        thetas = self.filtered.thetas[latent[:, 0].astype(int)]
        states, count = latent[:, 1:4], latent[:, 4:5]
        loadings, noises, intercepts = np.hsplit(thetas[:, 3:], 3)
        room, last = self.filtered.posterior.room, recent[:, -1, self.columns]
        if latent[0, 5]:
            count = count + 1
            y = (last - (latent[:, 6:] if self.in_changes else self.centre)) / self.scale
            rooms = room + count * intercepts[:, : room.size]
            states = observe(thetas, states, y, rooms, uniforms)

        (a, s, total), process = states.T, process_of(thetas)
        f = process.h_x * a + process.second(a, s)
        covariances = noises[:, :, None] * np.eye(noises.shape[1])
        if self.bounded:
            f += process.sigma * ndtri(uniforms[:, 2])
            means = intercepts + loadings * f[:, None]
            means *= room + (count + 1) * intercepts + loadings * (total + f)[:, None] >= 0
        else:
            means = intercepts + loadings * f[:, None]
            covariances += thetas[:, 2, None, None] * loadings[:, :, None] * loadings[:, None]
        back = np.argsort(self.columns)
        return Law(
            ((last if self.in_changes else self.centre) + self.scale * means).take(back, axis=1),
            (covariances * np.outer(self.scale, self.scale)).take(back, axis=1).take(back, axis=2),
            np.hstack([latent[:, :1], states, count, np.ones_like(count), last]),
        )

    def parameters(self) -> dict[str, Parameter]:
        return self._parameters

    def diagnostics(self) -> dict[str, Any]:
        posterior, evidence = self.filtered.posterior, self.evidence
        rows = self.first + np.flatnonzero(np.isfinite(posterior.y).any(axis=1))
        found = {
            "observations": int(rows.size),
            "first": str(self.data.dates[rows[0]]),
            "last": str(self.data.dates[rows[-1]]),
            "likelihood": "Kalman filter" if posterior.exact else "particle filter",
            "log_marginal_likelihood": evidence and evidence.log,
            "log_marginal_likelihood_error": evidence and evidence.error,
            "fewest_effective_particles": self.filtered.fewest,
        }
        if self.settings.order == 2:
            share = process_of(self.thetas).second_order_share
            found["probability_h_xx_negative"] = self.concave
            found["second_order_variance_share"] = float(np.median(share))
        if self.bounded:
            found["dispersed_chain_shortfall"] = self.shortfall
        return found | self.convergence.to_dict()

    @property
    def collapse(self) -> str:
        """A warning, if in some period the filter rests on next to no particles."""
        filtered = self.filtered
        if filtered.fewest >= COLLAPSED and filtered.lost < 0.5:
            return ""
        date = spoken(self.data.dates[self.first + filtered.when])
        return (
            f"The particle weights collapse in {date}, to {max(filtered.fewest, 1):.0f} effective "
            f"of {self.settings.particles:,}. The likelihood is rough, and so are forecasts from "
            "that date. Use more particles, or exclude the period."
        )

    def cautions(self, history: Floats) -> list[str]:
        """A collapse matters soon after its date, and to the fit as a whole."""
        since = len(history) - 1 - self.first - self.filtered.when
        matters = 0 <= since <= 2 * self.data.per_year or len(history) >= len(self.sample.values)
        matters |= self.settings.sampler == "metropolis"
        found = self.convergence.cautions() + ([self.collapse] if self.collapse and matters else [])
        if self.bounded and self.convergence.rhat.max() > APART and self.shortfall > 2:
            found.append(
                f"A chain from a dispersed start stays {self.shortfall:.0f} log points below the "
                "others, perhaps in a second mode with another shadow rate. The estimates leave it "
                "out, so their bands may be too narrow. Compare another seed."
            )
        if self.in_changes and not self.settings.standardize:
            sd = np.nanstd(self.filtered.posterior.y, axis=0)
            if sd.min() < PERCENT[0] or sd.max() > PERCENT[1]:
                found.append(
                    "These priors are for interest rates in percent, and the series seem to be in "
                    "other units, which then affect the results. Set standardize=true."
                )
        return found
