"""The words for the variable at risk, which may be growth, inflation, unemployment or any other."""

from dataclasses import dataclass

from engine import Dataset, Variable
from engine.data.shaping.declarations import noun


@dataclass(frozen=True)
class Terms:
    """`noun` names the variable inside a sentence. `level` is the quantile of its adverse tail."""

    variable: Variable
    noun: str
    is_output: bool
    threshold: float

    @classmethod
    def of(cls, data: Dataset) -> "Terms":
        variable, is_output = data.variables[data.growth], data.rate != "none"
        name = "growth" if is_output else noun(variable)
        return cls(variable, name, is_output, data.threshold)

    @property
    def at_risk(self) -> str:
        return f"1-in-20 {self.noun}"

    @property
    def measure(self) -> str:
        """The technical name of `at_risk`: "Growth-at-risk", "Inflation-at-risk"."""
        return f"{self.noun[:1].upper()}{self.noun[1:]}-at-risk"

    @property
    def level(self) -> float:
        return 0.05 if self.variable.bad == "low" else 0.95

    @property
    def beyond(self) -> str:
        """Towards the bad side: "below" or "above"."""
        return "below" if self.variable.bad == "low" else "above"

    @property
    def chance(self) -> str:
        """The name that the chance of `event` has in a response's table."""
        return "contraction_probability" if self.is_output else "adverse_probability"

    @property
    def event(self) -> str:
        """What `Outlook.adverse_probability` is the chance of: "inflation above 5%"."""
        if self.is_output:
            return "a contraction"
        sign = "%" if self.variable.unit.startswith("%") else ""
        return f"{self.noun} {self.beyond} " + f"{self.threshold:g}{sign}".replace("-", "−")
