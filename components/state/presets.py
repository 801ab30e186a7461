"""Ready-made scenarios: the papers' experiments, and stresses scaled to any dataset."""

from typing import Any

from components.state.scene import Scene
from engine import Scenario, Variable

CRISIS = "2008Q3"

# Adrian, Boyarchenko and Giannone do not give the size of their shocks, so these two are ours.
EXPERIMENTS: dict[str, dict[str, Any]] = {
    "No severe tightening": {"variable": "nfci", "kind": "cap", "upper": 1.0},
    "No contraction": {"variable": "gdp", "kind": "floor", "lower": 0.0},
    # Wang, Oka and Zhu, with the gamma's shape and scale as their Table 2 implies.
    "Conditions back to normal": {
        "variable": "nfci", "kind": "truncated_normal", "order": "first",
        "mean": 0.0, "sd": 0.2, "lower": -1.5, "upper": 2.0,
    },
    "Growth as in an expansion": {
        "variable": "gdp", "kind": "gamma", "shape": 6.0, "scale": 0.6, "upper": 11.0,
    },
}  # fmt: skip


def has_crisis(scene: Scene) -> bool:
    """Whether the papers' 2008 experiments make sense on this data."""
    data = scene.data
    usual = (scene.growth.name, scene.financial.name, data.rate) == ("gdp", "nfci", "annualised")
    american = usual and CRISIS in data.episodes.values()
    return american and CRISIS in map(str, scene.origins)


def experiment(name: str) -> Scenario:
    return Scenario.load({"name": name, "shocks": [EXPERIMENTS[name]]})


def rounded(scene: Scene, variable: Variable, value: float) -> float:
    return round(float(value), scene.digits(variable)) + 0.0


def deviation(scene: Scene, variable: Variable) -> float:
    return float(scene.model.sample.observed[:, scene.data.column(variable.name)].std(ddof=1))


def adverse(scene: Scene, held: bool = True) -> Scenario:
    """Conditions tighten by one standard deviation, for half a year if the model can hold it."""
    variable = scene.financial
    size = rounded(scene, variable, variable.adverse * deviation(scene, variable))
    shock = {
        "variable": variable.name,
        "kind": "shift",
        "size": size,
        "hold": scene.data.per_year // 2 if held and scene.model.abilities.held_shocks else 1,
    }
    return Scenario.load({"name": "Adverse stress", "shocks": [shock]})


def no_contraction(scene: Scene) -> Scenario:
    """The variable at risk is kept from its bad side, and conditions are left alone."""
    variable, terms = scene.growth, scene.terms
    median = rounded(scene, variable, scene.baseline[1].growth.quantile(0.5))
    kind, side = ("floor", "lower") if variable.bad == "low" else ("cap", "upper")
    shock = {"variable": variable.name, "kind": kind, side: 0.0 if terms.is_output else median}
    name = "No contraction" if terms.is_output else f"A {kind} on {terms.noun}"[:200]
    return Scenario.load({"name": name, "shocks": [shock]})


def backstop(scene: Scene) -> Scenario:
    """Policy rules out the tighter half of next period's financial conditions."""
    variable = scene.financial
    level = rounded(scene, variable, scene.baseline[1].marginal(variable.name).quantile(0.5))
    return scene.cap_scenario(level).model_copy(update={"name": "Policy backstop"})
