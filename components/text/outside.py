"""A contest with an outside forecaster in words, for the page, its slides and the command."""

from components.state.terms import Terms
from components.text import words
from engine.data.outside import Statistic
from engine.evaluation.outside.contest import Contest, Match

MEASURES = {"point": "RMSE", "quantile": "tick loss"}


def measure(statistic: Statistic) -> str:
    return MEASURES.get(statistic.kind, "Brier score")


def figure(statistic: Statistic, score: float) -> str:
    return words.number(score, 2 if statistic.kind == "point" else 3)


def event(contest: Contest, statistic: Statistic) -> str:
    """What a chance is of: "a contraction", or "inflation above 5%"."""
    terms = Terms.of(contest.data)
    if terms.is_output and statistic == ("below", 0):
        return terms.event
    level = f"{statistic.level:.4g}".replace("-", "−") + "%" * terms.variable.unit.startswith("%")
    return f"{terms.noun} {statistic.kind} {level}"


def subject(contest: Contest, statistic: Statistic) -> str:
    """What is forecast: "growth", "1-in-20 growth" or "the chance of a contraction"."""
    terms = Terms.of(contest.data)
    if statistic.is_chance:
        return f"the chance of {event(contest, statistic)}"
    if statistic.kind == "point":
        return terms.noun
    if statistic.level == terms.level:
        return terms.at_risk
    return f"the {100 * statistic.level:g}% quantile of {terms.noun}"


def finding(contest: Contest, model: str, label: str, statistic: Statistic, horizon: int) -> str:
    """Who forecast better, and whether that can be told from luck."""
    match, name = contest.match(model, statistic, horizon), contest.record.name
    ahead = words.capital(f"{words.count(horizon, contest.data.period_word)} ahead")
    what = subject(contest, statistic)
    if figure(statistic, match.outside) == figure(statistic, match.model):
        return f"{ahead}, {name} and {label} have forecast {what} equally well"
    better, worse = (name, label) if match.outside < match.model else (label, name)
    if match.significant:
        return f"{ahead}, {better} has forecast {what} significantly better than {worse}"
    doubt = "on too few forecasts to test" if match.p_value is None else "but the gap may be luck"
    return f"{ahead}, {better} has forecast {what} better than {worse}, {doubt}"


def standing(match: Match) -> str:
    """The test's answer, for a table's cell."""
    if match.p_value is None:
        return "too few to test"
    p = "p < 0.001" if match.p_value < 0.001 else f"p = {match.p_value:.3f}"
    return f"{'significant' if match.significant else 'not significant'}, {p}"


def timing(contest: Contest) -> str:
    """What the models knew."""
    name, word = contest.record.name, contest.data.period_word
    if not any(made.day for made in contest.record.rounds):
        return f"The models forecast from the same origins as {name}, with no later data."
    return (
        f"The models forecast on the same days as {name}, from what was published by then. "
        f"One {word} ahead is the {word} then under way."
    )
