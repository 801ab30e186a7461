"""Which model should I trust, for what, and how sure is that? A backtest's plain answer."""

from collections.abc import Iterable

from components.state.terms import Terms
from components.text import words
from engine import Backtest
from engine.evaluation.calibration import SIZE


def _labels(result: Backtest, names: Iterable[str]) -> str:
    labels = [result.entrants[name].label for name in names]
    return words.listed(labels) if len(labels) <= 2 else words.count(len(labels), "other model")


def _miscalibrated(result: Backtest, model: str, horizon: int) -> list[str]:
    tests = ((v.label, result.calibration(model, v.name, horizon)) for v in result.data.variables)
    return [label for label, test in tests if test.rejected]


def headline(result: Backtest, horizon: int) -> str:
    """The model with the best joint log score. It is trusted only if its probabilities held."""
    first, *others = result.leaderboard(horizon)
    when = words.capital(f"{words.count(horizon, result.data.period_word)} ahead")
    leader, level = _labels(result, [first.name]), [s.name for s in others if not s.beaten]
    if not others:
        return f"{when}, {leader} has no other model to be compared with"
    if others[0].p_value is None:
        return f"{when}, {leader} leads, on too few forecasts to tell that from luck"
    if _miscalibrated(result, first.name, horizon):
        lead = "may lead by luck, and" if level else "is clearly the best of these, but"
        return f"{when}, {leader} {lead} its probabilities have been off"
    if level:
        return f"{when}, trust {leader}, though its lead over {_labels(result, level)} may be luck"
    return f"{when}, trust {leader}: it has forecast clearly better than the rest"


def outlook(result: Backtest, horizon: int) -> str:
    """How the leader has done on the joint distribution."""
    first, *others = result.leaderboard(horizon)
    count = words.count(result.count(horizon), "forecast")
    failed = _miscalibrated(result, first.name, horizon)
    said = f"{_labels(result, [first.name])} {'scores best over' if others else 'made'} {count}"
    if others and others[0].p_value is None:
        return f"{said}, which are too few to test."
    if level := [standing.name for standing in others if not standing.beaten]:
        said += f", but not significantly better than {_labels(result, level)}"
    elif others:
        said += ", by more than luck would explain"
    test = f"fail the test of calibration for {words.listed(failed)}" if failed else ""
    return f"{said}. Its probabilities {test or 'pass the test of calibration'}."


def tail(result: Backtest, horizon: int) -> str:
    """Whose 1-in-20 quantile to use: the overall leader's, unless another's was clearly better."""
    ranking, overall = result.tail_leaderboard(horizon), result.leaderboard(horizon)[0].name
    best, *others = ranking
    level = [name for name in others if (p := ranking[name]) is None or p >= SIZE]
    variable = Terms.of(result.data).variable.name
    if result.tail(best, variable, horizon).tick_gain <= 0:
        return "No model did better than the quantile of past outcomes."
    keep = overall in level and result.tail(overall, variable, horizon).tick_gain > 0
    record = result.tail(chosen := overall if keep else best, variable, horizon)
    said = f"{_labels(result, [chosen])} had {words.percent(record.tick_gain)} less loss than "
    said += "the quantile of past outcomes"
    if record.gain_p is None:
        return f"{said}, on too few forecasts to tell that from luck."
    said += "." if record.gain_p < SIZE else ", which may be luck."
    if keep:
        said += f" {_labels(result, [best])} did better still, but not significantly."
    elif level:
        said += f" It did best, but not significantly better than {_labels(result, level)}."
    elif others:
        said += " It did clearly best."
    return said + " Its misses fail a test of how often or when they should come." * record.rejected


def purposes(result: Backtest, horizon: int) -> list[tuple[str, str]]:
    """Each thing that a model may be wanted for, and the answer."""
    at_risk = Terms.of(result.data).at_risk
    return [
        ("For the whole outlook", outlook(result, horizon)),
        (f"For {at_risk}", tail(result, horizon)),
    ]
