"""A scenario cannot change a value that is already published, so it is moved around those."""

from engine.core.errors import MacroscapeError
from engine.forecasting.forecast import Forecast
from engine.shocks.paths.given import cell_name
from engine.shocks.scenario import Scenario


def around_published(scenario: Scenario, forecast: Forecast) -> tuple[Scenario, list[str]]:
    """A path's published cells are set aside, and a shock waits for its variable's first open one.

    Returns
    -------
    Scenario, and notes that say what was moved.
    """
    names, notes = forecast.data.names, []
    first = forecast.published and forecast.published[0].horizon == 1
    if first and len(names) > 2 and not forecast.model.abilities.held_shocks:
        raise MacroscapeError(
            f"With more than two variables the {forecast.model.name} model can hold published "
            "values or a scenario, but not both. Choose another model, or leave out --as-of."
        )
    closed = {(names[one.column], one.horizon): one for one in forecast.published if not one.sd}
    if not closed:
        return scenario, []

    def published(variable: str, horizon: int) -> str:
        return f"{cell_name(forecast, names.index(variable), horizon)} is already published"

    paths, shocks = [], []
    for path in scenario.paths:
        aside = [h for h in path.given if (path.variable, h) in closed]
        notes += [
            f"{published(path.variable, h)}, so the path's value is set aside." for h in aside
        ]
        values = tuple(None if h in aside else x for h, x in enumerate(path.values, 1))
        paths.append(path.model_copy(update={"values": values}))
    for i, shock in enumerate(scenario.shocks):
        taken = [h for name, h in closed if name == shock.variable and h >= shock.start]
        if taken and min(taken) in shock.horizons:
            cause = published(shock.variable, max(taken))
            if not forecast.model.abilities.held_shocks:
                raise MacroscapeError(
                    f"{cause}, and the {forecast.model.name} model cannot carry a later shock. "
                    "Shock another variable, or choose another model.",
                    f"shocks.{i}.variable",
                )
            notes.append(f"{cause}, so its shock lands in the {forecast.data.period_word} after.")
            shock = shock.model_copy(update={"start": max(taken) + 1})
        shocks.append(shock)
    if not notes:
        return scenario, []
    moved = {"format": 2, "paths": tuple(paths), "shocks": tuple(shocks)}
    return scenario.model_copy(update=moved), list(dict.fromkeys(notes))
