"""Words for a forecast round: its date, what it knew, and the causes of a change."""

from components.state.scene import Scene
from components.text import words
from engine import Dataset, Forecast
from engine.data.periods import spoken, spoken_day
from engine.data.ragged_edge import knowledge

_STEPS = {
    "revisions": "Revised history",
    "time": "Passage of time",
    "re-estimation": "Re-estimation",
    "judgement": "Judgement",
}


def dated(forecast: Forecast) -> str:
    """A round's day, or else its origin: 24 October 2008, or 2008 Q3."""
    return spoken_day(forecast.day) if forecast.day else spoken(forecast.origin)


def knew(forecast: Forecast) -> str:
    return f"The forecast knew: {knowledge(forecast.data)}."


def cause(data: Dataset, step: str) -> str:
    """The name of a row of `Changes.table` or of `engine.drivers`."""
    kind, _, name = step.partition(": ")
    if not name:
        return _STEPS[step]
    label = data.variables[data.column(name)].label
    return f"News on {label}" if kind == "news" else label


def cause_in_sentence(data: Dataset, step: str) -> str:
    """The same, with a capital only where a variable's label has one."""
    said = cause(data, step)
    return (
        said if step.startswith("state") else "the " * (step == "time") + said[0].lower() + said[1:]
    )


def is_chance(measure: str) -> bool:
    return measure.endswith("probability")


def measure_name(scene: Scene, measure: str) -> str:
    """A column of those tables, inside a sentence."""
    terms = scene.terms
    names = {"growth_at_risk": terms.at_risk, "median": f"median {terms.noun}"}
    return names.get(measure, f"chance of {terms.event}")


def level(scene: Scene, measure: str, value: float) -> str:
    return words.percent(value) if is_chance(measure) else words.amount(scene, scene.growth, value)


def step(scene: Scene, measure: str, value: float) -> str:
    """Signed unless it rounds to nothing, and with one more decimal than a level."""
    if is_chance(measure):
        return words.number(100 * value, 1, True)
    return words.number(value, scene.digits(scene.growth) + 1, True)
