"""A view, worked out: the data, the model and the forecasts that its charts draw on."""

import hashlib
import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
import pandas as pd

import engine
from components.runtime.cache import key_of
from components.runtime.jobs import SCHEDULER, awaited
from components.state.days import known_by
from components.state.fits import fitted, sampled
from components.state.terms import Terms
from components.state.view import ALWAYS, View, encode
from engine import (
    Baseline,
    Dataset,
    Forecast,
    MacroscapeError,
    Outlook,
    Response,
    Scenario,
    Variable,
)
from engine.core.errors import blame
from engine.core.lazy import lazy
from engine.core.parallel import Progress
from engine.density.modes import ModeRule
from engine.forecasting.history import history_of
from engine.models import MODELS, settings_of
from engine.models.base import Model
from engine.models.settings import Settings
from engine.rounds.weights import Weighing
from engine.shocks.bootstrap import Bands
from engine.shocks.scenario import Cap, Floor

T = TypeVar("T")
YEARS_AHEAD = 2
NOTCHES = 200  # the most that a handle has along a variable's axis


@lru_cache(maxsize=8)
def _response(baseline: Forecast, scenario: Scenario) -> Response:
    """While one scenario is dragged, those beside it are not computed again."""
    return baseline.shock(scenario)


@lru_cache(maxsize=16)
def _windows(data: Dataset) -> list[tuple[float, float]]:
    windows = []
    for variable, values in zip(data.variables, data.values[data.complete].T, strict=True):
        low, high = np.quantile(values, [0.05, 0.95])
        ordinary = values[np.abs(values - (low + high) / 2) <= 2 * (high - low)]
        ordinary = ordinary if np.ptp(ordinary) else values
        # The bad side is shown in full, since that is where the second mode appears.
        low, high = np.quantile(ordinary, [0, 0.99] if variable.bad == "low" else [0.01, 1])
        margin = 1.4 * ordinary.std()
        room = np.add(variable.limits, [-0.1 * margin, 0.1 * margin])
        low, high = np.clip([low - margin, high + margin], *room)
        windows.append((float(low), float(high)))
    return windows


@dataclass(frozen=True, eq=False)
class Scene:
    """`source` is the dataset as it was loaded, before the view's sample and exclusions."""

    source: Dataset
    view: View

    def but(self, **changes: Any) -> "Scene":
        return Scene(self.source, self.view.but(**changes))

    def with_model(self, name: str) -> "Scene":
        """The same view of another model, on its default settings."""
        if name == self.view.model:
            return self
        return scene_of(self.source, self.view.but(model=name, settings={}))

    def _canonical(self, view: View) -> str:
        """A query that is the same whether or not the default settings are spelled out."""
        return view.but(data="", settings=self.explicit_settings).query()

    def key(self, *parts: object, uses: tuple[str, ...] | None = None) -> str:
        """A cache key for something that depends on the set-up and the fields it `uses`."""
        view = self.view if uses is None else self.view.only(*uses)
        return key_of(self.source.digest, self._canonical(view), *parts)

    @lazy
    def data(self) -> Dataset:
        return known_by(sampled(self.source, self.view.sample, self.view.exclude), self.view.as_of)

    @lazy
    def settings(self) -> Settings:
        return settings_of(self.data, self.view.model, self.view.settings)

    @lazy
    def explicit_settings(self) -> dict[str, str]:
        return {name: encode(value) for name, value in self.settings if value is not None}

    @property
    def model_class(self) -> type[Model[Any]]:
        """What is known of the model without a fit."""
        self.settings  # noqa: B018 - refuses one that does not exist
        return MODELS[self.view.model]

    @lazy
    def model(self) -> Model[Any]:
        return fitted(self.data, self.view.model, self.settings, self.view.seed)

    @lazy
    def fit_shown(self) -> Model[Any]:
        """The fit behind the view's forecast: in real time, that on data up to its date."""
        if not self.view.real_time:
            return self.model
        row = self.data.row(self.origin)
        if self.data.vintages and self.model.abilities.quick_again:
            return self.model.as_known_at(row)
        return fitted(self.data, self.view.model, self.settings, self.view.seed, row)

    @property
    def horizons(self) -> int:
        return YEARS_AHEAD * self.data.per_year

    @lazy
    def pair(self) -> tuple[int, int]:
        """The columns plotted across and up."""
        with blame("across"):
            across = self.data.column(self.view.across) if self.view.across else 0
        with blame("up"):
            up = self.data.column(self.view.up) if self.view.up else 1
        return across, int(across == 0) if up == across else up

    @property
    def plotted(self) -> list[str]:
        return [self.data.names[column] for column in self.pair]

    @property
    def growth(self) -> Variable:
        return self.data.variables[self.data.growth]

    @lazy
    def terms(self) -> Terms:
        return Terms.of(self.data)

    @property
    def financial(self) -> Variable:
        return self.data.variables[self.data.financial]

    @property
    def variable(self) -> Variable:
        """The one whose responses are shown."""
        with blame("variable"):
            return self.data.variables[self.data.column(self.view.variable or self.growth.name)]

    @lazy
    def origins(self) -> list[pd.Period]:
        return self.model.origins(self.view.real_time or self.view.then_and_now)

    @lazy
    def origin(self) -> pd.Period:
        with blame("origin"):
            return self.data.dates[self.data.row(self.view.origin) if self.view.origin else -1]

    def forecast_at(
        self, origin: str | pd.Period, state: dict[str, float] | None = None, horizons: int = 0
    ) -> Forecast:
        view, model, real_time = self.view, self.model, self.view.real_time
        if real_time and not model.abilities.quick_refits:
            row = self.data.row(origin)
            model, real_time = fitted(self.data, view.model, self.settings, view.seed, row), False
        forecast = model.forecast(
            origin, horizons or self.horizons, real_time=real_time, state=state
        )
        return forecast.with_mode_rule(view.saddle, view.min_mass).with_pair(self.plotted)

    def shown(self, forecast: Forecast) -> Forecast:
        """A forecast in the view's terms: for each period, or cumulative."""
        return forecast.cumulative() if self.view.cumulative else forecast

    def _shared(self, *fields: str) -> "Scene":
        """The scene of these fields alone, which outlives changes to the others."""
        return scene_of(self.source, self.view.only(*fields))

    @lazy
    def staff(self) -> Baseline | None:
        """The staff's baseline, which centres the forecast from its own date and no other."""
        with blame("baseline"):
            return None if self.view.baseline is None else Baseline.parse(self.view.baseline)

    @lazy
    def _projected(self) -> Forecast:
        if self.view.cumulative:
            return self.baseline.cumulative()
        if self.staff:
            plain = scene_of(self.source, self.view.but(baseline=None)).baseline
            if self.view.state or self.staff.origin not in ("", str(self.origin)):
                return plain
            with blame("baseline"):
                return engine.centre(plain, self.staff)
        names, state = self.data.names, self.view.state
        if state and len(state) != len(names):
            raise MacroscapeError(
                f"The state needs a value for each of {', '.join(names)}.", "state"
            )
        return self.shown(self.forecast_at(self.origin, dict(zip(names, state, strict=False))))

    @lazy
    def baseline(self) -> Forecast:
        """Period by period, whatever the view shows. Shocks apply to this."""
        return self._shared("origin", "state")._projected

    @lazy
    def forecast(self) -> Forecast:
        return self._shared("origin", "state", "cumulative")._projected

    @property
    def outlook(self) -> Outlook:
        return self.forecast[self.view.horizon]

    @lazy
    def pinned(self) -> Forecast | None:
        if not self.view.pin:
            return None
        try:
            return scene_of(
                self.source, self.view.only("cumulative").but(origin=self.view.pin)
            ).forecast
        except MacroscapeError as error:
            error.field = "pin"
            raise

    @lazy
    def scenarios(self) -> list[Scenario]:
        """The view's scenarios, or else its cap."""
        scenarios = []
        for i, document in enumerate(self.view.scenarios):
            with blame(f"scenarios.{i}"):
                scenarios.append(Scenario.parse(document))
        return scenarios or ([] if self.view.cap is None else [self.cap_scenario(self.view.cap)])

    @lazy
    def responses(self) -> list[Response]:
        responses = []
        for i, scenario in enumerate(self.scenarios):
            with blame(f"scenarios.{i}" if self.view.scenarios else "cap"):
                responses.append(_response(self.baseline, scenario))
        return responses

    @lazy
    def weighing(self) -> Weighing:
        return engine.weigh(self.baseline, self.responses)

    def cap_scenario(self, level: float) -> Scenario:
        """Rule out financial conditions worse than `level` on impact."""
        variable = self.financial
        if variable.bad == "high":
            return Scenario(
                name=f"{variable.label} capped at {level:g}",
                shocks=(Cap(variable=variable.name, upper=level),),
            )
        return Scenario(
            name=f"{variable.label} floored at {level:g}",
            shocks=(Floor(variable=variable.name, lower=level),),
        )

    @property
    def active(self) -> int:
        return max(0, min(self.view.active, len(self.view.scenarios) - 1))

    @property
    def response(self) -> Response:
        if not self.responses:
            raise MacroscapeError("This chart needs a scenario. Add one on the Shocks page.")
        return self.responses[self.active]

    @lazy
    def counterfactual(self) -> Forecast | None:
        return self.shown(self.response.counterfactual) if self.responses else None

    @property
    def bands_key(self) -> str:
        """Names the response. It stays the same across releases, so links keep their bands."""
        view = self._canonical(self.view.only("state").but(origin=str(self.origin)))
        return hashlib.sha256((view + self.response.scenario.to_json()).encode()).hexdigest()[:12]

    @lazy
    def bands(self) -> Bands | None:
        """Shown only while the response is the one that they were asked for."""
        if self.view.bands != self.bands_key:
            return None
        return awaited(
            self.key("bands", self.bands_key, uses=()),
            "Bootstrapping the bands",
            lambda progress: engine.bootstrap(
                self.response, progress=progress, scheduler=os.environ.get(SCHEDULER)
            ),
        )

    def _require_quick_refits(self) -> None:
        if self.view.real_time and not self.model.abilities.quick_refits:
            raise MacroscapeError(
                f"In real time the {self.model.label} model would need {len(self.origins)} slow "
                "fits. Switch to the full sample, or run `macroscape backtest`.",
                "real_time",
            )

    def every_date(self, progress: Progress | None = None, horizons: int = 0) -> Iterator[Forecast]:
        self._require_quick_refits()
        for done, origin in enumerate(self.origins):
            if progress:
                progress(done, len(self.origins))
            yield self.forecast_at(origin, horizons=horizons)

    def over_dates(
        self, summary: Callable[[Iterator[Forecast]], T], *name: object, horizons: int = 0
    ) -> T:
        """A summary of the forecasts from every date, cached by its `name`."""
        return awaited(
            self.key(*name, horizons, uses=()),
            "Forecasting from every date",
            lambda progress: summary(self.every_date(progress, horizons)),
        )

    @lazy
    def history(self) -> pd.DataFrame:
        """The risk measures and mode indicators from every date."""
        view, ahead = self.view, self.horizons

        def compute(progress: Progress | None) -> pd.DataFrame:
            self._require_quick_refits()
            rule = ModeRule(view.saddle, view.min_mass)
            return history_of(
                self.model, ahead, real_time=view.real_time, rule=rule, pair=self.pair,
                progress=progress,
            )  # fmt: skip

        return awaited(self.key("history", ahead, uses=()), "Forecasting from every date", compute)

    @lazy
    def windows(self) -> list[tuple[float, float]]:
        """The range of each variable's axis.

        It holds still as the date moves, and outliers such as the pandemic do not stretch it.
        """
        return _windows(self.data)

    @property
    def fits_axes(self) -> bool:
        return self.view.fit in (str(self.origin), ALWAYS)

    def digits(self, variable: Variable) -> int:
        """Enough decimals to tell apart a hundredth of the variable's axis."""
        low, high = self.windows[self.data.column(variable.name)]
        return max(0, math.ceil(-math.log10((high - low) / 100)))

    def notch(self, variable: Variable) -> float:
        """A handle's step: a round number, and few enough on the axis to be drawn in advance."""
        low, high = self.windows[self.data.column(variable.name)]
        digits = self.digits(variable)
        least = max((high - low) / NOTCHES, 10.0**-digits)
        steps = (round(k * 10.0 ** math.floor(math.log10(least)), digits) for k in (1, 2, 5, 10))
        return next(step for step in steps if step > 0.999 * least)

    def window(self, column: int, *outlooks: Outlook) -> tuple[float, float]:
        """The usual range, widened only if these outlooks would lie well outside it."""
        low, high = self.windows[column]
        for marginal in (outlook.distribution.marginal(column) for outlook in outlooks):
            below, within = marginal.cdf([low, high])
            low = marginal.quantile(0.003) if below > 0.15 else low
            high = marginal.quantile(0.997) if within < 0.85 else high
        return low, high


def _scene(source: Dataset, view: str) -> Scene:
    return Scene(source, View.model_validate_json(view))


# Kept apart, so that browsing with a quick model does not push out a slow one's forecasts.
_quick_scene, _slow_scene = lru_cache(maxsize=24)(_scene), lru_cache(maxsize=16)(_scene)


def scene_of(source: Dataset, view: View) -> Scene:
    """The scene, shared with the other requests that are drawing it."""
    slow = view.model in MODELS and not MODELS[view.model].abilities.quick
    return (_slow_scene if slow else _quick_scene)(source, view.model_dump_json())
