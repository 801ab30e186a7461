"""The words for the variable at risk, which may be growth, inflation, unemployment or any other."""

from dataclasses import dataclass

from engine import Dataset, Variable
from engine.data.shaping.declarations import subject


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
        what = subject(variable)
        noun = what if what in ("inflation", "unemployment") else variable.label
        if what == "inflation" and "infl" not in f"{variable.name} {variable.label}".lower():
            noun = noun if variable.unit.startswith("%") else variable.label  # a level of prices
        return cls(variable, "growth" if is_output else noun, is_output, data.threshold)

    @property
    def at_risk(self) -> str:
        return f"1-in-20 {self.noun}"

    @property
    def level(self) -> float:
        return 0.05 if self.variable.bad == "low" else 0.95

    @property
    def beyond(self) -> str:
        """Towards the bad side: "below" or "above"."""
        return "below" if self.variable.bad == "low" else "above"

    @property
    def event(self) -> str:
        """What `Outlook.adverse_probability` is the chance of: "inflation above 5%"."""
        if self.is_output:
            return "a contraction"
        sign = "%" if self.variable.unit.startswith("%") else ""
        return f"{self.noun} {self.beyond} " + f"{self.threshold:g}{sign}".replace("-", "−")
