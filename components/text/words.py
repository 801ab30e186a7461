"""Numbers and findings in words. Pages, charts and briefings share these sentences."""

import re
from collections.abc import Sequence

from components.state.scene import Scene
from components.text import vintages
from components.text.judgement import centred_on
from engine import Forecast, Outlook, Response, Variable
from engine.data.periods import Span, spoken, spoken_day
from engine.data.ragged_edge import knowledge
from engine.data.real_time import LATEST
from engine.density.modes import Mode

_COUNTS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def number(value: float, digits: int = 1, signed: bool = False) -> str:
    """With a true minus sign, and none on a value that rounds to zero."""
    sign = "+" if signed and round(value, digits) else ""
    return f"{value:{sign}z,.{digits}f}".replace("-", "−")


def percent(share: float) -> str:
    return "<1%" if 0.0005 < share < 0.005 else f"{share:z.0%}"


def count(n: int, noun: str) -> str:
    return f"{_COUNTS[n] if n < len(_COUNTS) else n} {noun}{'' if n == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def file_stem(name: str) -> str:
    """A name for a download: only its letters and digits."""
    return "-".join(re.findall(r"\w+", name))[:60] or "macroscape"


def amount(scene: Scene, variable: Variable, value: float) -> str:
    """A value with its unit's sign: −9.3%, or 1.31."""
    return number(value, scene.digits(variable)) + ("%" if variable.unit.startswith("%") else "")


def change(scene: Scene, variable: Variable, value: float) -> str:
    """The size of a difference: 1.6 points, or 0.78."""
    size = number(abs(value), scene.digits(variable))
    return size + (" points" if variable.unit.startswith("%") else "")


def axis_title(scene: Scene, variable: Variable, averaged: bool = False) -> str:
    label = variable.label
    if averaged and variable == scene.growth:
        label += (
            ", average over whole years"
            if scene.data.rate == "yoy"
            else ", average since the origin"
        )
    return f"{label} ({variable.unit})" if variable.unit else label


def ahead(scene: Scene, horizon: int) -> str:
    return f"{count(horizon, scene.data.period_word)} ahead"


def when(scene: Scene, outlook: Outlook) -> str:
    """The period being forecast: "in 2008 Q4", or "one quarter ahead" if it has no date."""
    return (
        ahead(scene, outlook.horizon) if outlook.period is None else f"in {spoken(outlook.period)}"
    )


def target(scene: Scene, outlook: Outlook) -> str:
    """2008 Q4, one quarter ahead."""
    dated = "" if outlook.period is None else f"{spoken(outlook.period)}, "
    return capital(dated + ahead(scene, outlook.horizon))


def as_of(forecast: Forecast) -> str:
    when = "from this state" if forecast.origin is None else f"as of {spoken(forecast.origin)}"
    when = f"as of {spoken_day(forecast.day)}" if forecast.day else when
    return f"{when} ({centred_on(forecast)})" if forecast.centred else when


def span(periods: Span) -> str:
    return "–".join(dict.fromkeys(map(spoken, periods)))


def place(scene: Scene, mode: Mode) -> str:
    """Real GDP growth 2.0% and NFCI 0.39."""
    variables = [scene.data.variables[scene.data.column(name)] for name in mode.location]
    return listed([f"{v.label} {amount(scene, v, mode.location[v.name])}" for v in variables])


def at_risk(scene: Scene, outlook: Outlook) -> str:
    return amount(scene, scene.growth, outlook.growth_at_risk())


def model_name(scene: Scene) -> str:
    """The kernel model, or the Linear VAR model."""
    label = scene.model_class.label
    return f"the {label if label[1:] != label[1:].lower() else label.lower()} model"


def shows(scene: Scene, outlook: Outlook) -> str:
    return f"{model_name(scene)} shows {count(len(outlook.modes), 'mode')}"


def headline(scene: Scene) -> str:
    """The adverse tail leads, since it is what the models agree on best."""
    outlook, terms = scene.outlook, scene.terms
    risk = f"1-in-20 average {terms.noun}" if scene.forecast.averaged else terms.at_risk
    median = amount(scene, scene.growth, outlook.growth.quantile(0.5))
    until = when(scene, outlook)
    until = until.replace("in ", "to ", 1) if scene.forecast.averaged and outlook.period else until
    return (
        f"{capital(as_of(scene.forecast))}, {risk} {until} is {at_risk(scene, outlook)}, "
        f"against a median of {median}"
    )


def risks(scene: Scene, outlook: Outlook) -> str:
    median, terms = amount(scene, scene.growth, outlook.growth.quantile(0.5)), scene.terms
    return (
        f"Median {terms.noun} {when(scene, outlook)} is {median}, and {terms.at_risk} is "
        f"{at_risk(scene, outlook)}. The chance of {terms.event} is "
        f"{percent(outlook.adverse_probability)}."
    )


def persistence(scene: Scene, forecast: Forecast) -> str:
    """How long the model shows a split."""
    start = forecast.unimodal_from
    if start == 1:
        return "the model shows one mode at every horizon"
    single = next(outlook.horizon for outlook in forecast if len(outlook.modes) > 1) - 1
    if single:
        return f"the model shows one mode up to {ahead(scene, single)}"
    if start is None:
        return f"the model still shows a split {ahead(scene, len(forecast))}"
    return f"the model shows one mode from {ahead(scene, start)}"


def effect(scene: Scene) -> str:
    """What the active scenario does at the chosen horizon."""
    assert scene.counterfactual is not None
    before, after = scene.outlook, scene.counterfactual[scene.view.horizon]
    name = scene.response.scenario.name.strip() or "Scenario"
    if not scene.counterfactual.shocked:
        return f"{name}: the outlook {as_of(scene.forecast)} does not change"
    old, new = at_risk(scene, before), at_risk(scene, after)
    moves = "rises" if after.growth_at_risk() > before.growth_at_risk() else "falls"
    tail = f"stays at {old}" if old == new else f"{moves} from {old} to {new}"
    sentence = f"{name}: {when(scene, before)}, {scene.terms.at_risk} {tail}"
    old, new = (percent(o.adverse_probability) for o in (before, after))
    chance = f"; the chance of {scene.terms.event}, from {old} to {new}"
    return sentence + chance * (old != new)


def revision(scene: Scene, other: Forecast) -> str:
    """How the outlook differs from that of another date, at the same horizon."""
    horizon = scene.view.horizon
    now, then = (
        amount(scene, scene.growth, f[horizon].growth_at_risk()) for f in (scene.forecast, other)
    )
    against = "the same" if now == then else f"against {then}"
    start = f"{capital(as_of(scene.forecast))}, {scene.terms.at_risk} {ahead(scene, horizon)}"
    return f"{start} is {now}, {against} {as_of(other)}"


# What each kind of shock does, after the variable's name.
_SHOCKS = {
    "shift": "is shifted by {size}",
    "scale": "has its spread scaled by {factor}",
    "skew": "is skewed by {amount}",
    "cap": "is capped at {upper}",
    "floor": "is floored at {lower}",
    "normal": "is normal, with mean {mean} and deviation {sd}",
    "truncated_normal": "is normal ({mean}, deviation {sd}) between {lower} and {upper}",
    "gamma": "is gamma, with shape {shape} and scale {scale}",
    "point": "is set to {value}",
    "known": "is known to be {value}",
    "drawn": "follows a drawn density",
    "mode": "is tilted to give the chosen mode a mass of {mass}",
    "probability": "is below {below} with probability {probability}",
    "mean": "has a mean of {value}",
    "quantile": "has its {level} quantile at {value}",
}


def shocks(scene: Scene) -> str:
    """The active scenario's paths and shocks in a sentence."""
    clauses = []
    for path in scene.response.scenario.paths:
        label = scene.data.variables[scene.data.column(path.variable)].label
        steps = ["free" if v is None else f"{v:.4g}" for v in path.values[: scene.horizons]]
        how = {"surprises": "as surprises", "known": "known in full"}.get(path.meaning, "imposed")
        how += f", with a spread of {path.sd:.4g}" if path.sd else ""
        clauses.append(f"{label} follows {', '.join(steps).replace('-', '−')} ({how})")
    for shock in scene.response.scenario.shocks:
        values = {k: f"{v:.4g}".replace("-", "−") for k, v in shock if isinstance(v, float)}
        label = scene.data.variables[scene.data.column(shock.variable)].label
        share = getattr(shock, "share", 1)
        part = f" for {percent(share)} of the tail" if share < 1 else ""
        held = f"for {count(shock.hold, scene.data.period_word)}, ordered {shock.order}"
        held += f", from {ahead(scene, shock.start)}" if shock.start > 1 else ""
        clauses.append(f"{label} {_SHOCKS[shock.kind].format(**values)}{part} ({held})")
    return f"{'; '.join(clauses) or 'There is no shock'}."


def lasting_effect(scene: Scene, response: Response) -> str:
    """The effect on the level of output, or else on the variable's average, over two years."""
    if scene.terms.is_output:
        effect, what, until = response.level_effect[-1], "the level of output", "after two years"
        size = number(abs(effect), 1 if abs(effect) >= 0.1 else 2) + "%"
    else:
        effect, what, until = response.mean_effect.mean(), scene.terms.noun, "over two years"
        size = change(scene, scene.growth, effect)
    if not round(effect, 2 if scene.terms.is_output else scene.digits(scene.growth)):
        return f"{what} is unchanged {until}"
    return f"{what} is {size} {'higher' if effect > 0 else 'lower'} {until}"


def cautions(scene: Scene) -> list[str]:
    found = scene.forecast.warnings + (scene.response.warnings if scene.responses else [])
    if scene.staff and not scene.forecast.centred:
        date = f"the forecast from {scene.staff.origin}" if scene.staff.origin else "a real date"
        found.append(f"This is the model’s own forecast: the staff baseline is for {date}.")
    return found


def specification(scene: Scene) -> str:
    """The model, and those of its settings that matter."""
    fields = type(scene.settings).model_fields
    settings = "".join(
        f", {(fields[name].title or name).lower()} {listed(str(value).split(','))}"
        for i, (name, value) in enumerate(scene.settings)
        if i == 0 or value != fields[name].default
    )
    return f"{scene.model_class.label} model{settings}"


def estimation(scene: Scene) -> str:
    data = scene.data
    whole = Span(data.dates[0], data.dates[-1])
    sample = (
        f"in real time from {spoken(whole.first)}" if scene.view.real_time else f"on {span(whole)}"
    )
    left_out = [span(s) for s in data.excluded if s.first <= whole.last and s.last >= whole.first]
    less = f", less {listed(left_out)}" if left_out else ""
    return f"estimated {sample}{less}"


def figures_used(scene: Scene) -> str:
    """Which variables are truly real-time, if the view claims to be of its time."""
    data, view = scene.data, scene.view
    if data.day and (data.vintage_days or not view.real_time):
        return "" if view.as_of == LATEST and not data.vintage_days else vintages.of_forecast(data)
    return vintages.of_record(data) if view.real_time else ""


def source(scene: Scene, models: str = "") -> str:
    data = scene.data
    knew = f"{knowledge(data)}." if data.day else ""
    credit = vintages.credit(data) if scene.view.real_time or data.vintage_days else data.source
    how = f"Source: {credit}. {models or specification(scene)}; {estimation(scene)}."
    return " ".join(filter(None, [knew, figures_used(scene), how]))
