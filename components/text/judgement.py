"""Words for a staff baseline: that a forecast is centred on one, and how far apart they are."""

import numpy as np

from engine import Forecast
from engine.rounds.centring import CentredForecast

DISTANCES = (
    (0.9, "close to"),
    (0.5, "somewhat apart from"),
    (0.1, "far from"),
    (0, "very far from"),
)


def centred_on(forecast: Forecast) -> str:
    """ "centred on “Staff baseline”", or nothing if the forecast is the model's own."""
    if not isinstance(forecast, CentredForecast):
        return ""
    verb = "centred on" if forecast.staff.method == "tilt" else "shifted to"
    return f"{verb} “{forecast.staff.name.strip() or 'the staff baseline'}”"


def distance(forecast: CentredForecast) -> str:
    """How far the staff's view lies from the model's."""
    share = forecast.tilt.effective_share
    return f"The staff’s view is {next(w for least, w in DISTANCES if share >= least)} the model’s"


def farthest(forecast: CentredForecast) -> str:
    """The median on which they differ most."""
    tilt = forecast.tilt
    i = int(np.abs(tilt.below - 0.5).argmax())
    staff, model = (f"{x:z.3g}".replace("-", "−") for x in (tilt.targets[i].value, tilt.medians[i]))
    return (
        f"They differ most on {tilt.targets[i].cell}: {staff} against {model}. The model puts "
        f"{tilt.below[i]:.0%} below the staff’s figure."
    )


def method(forecast: CentredForecast) -> str:
    """What the centring did, and what it cost."""
    tilt = forecast.tilt
    cost = (
        f"{tilt.effective_share:.0%} of the model’s paths in effect, a divergence of "
        f"{tilt.divergence:.2f}"
        if tilt.effective_share >= 0.005
        else "practically none of the model’s paths"
    )
    if forecast.staff.method == "shift":
        return f"Each distribution is shifted bodily. Tilting would have kept {cost}."
    horizons = ", ".join(map(str, forecast.softened))
    softened = (
        f" Part of the move is a shift at horizon {horizons}, where a full tilt would add a mode."
    )
    return f"Tilting keeps {cost}.{softened * bool(horizons)}"
