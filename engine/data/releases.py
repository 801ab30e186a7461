"""How a variable is published: how long after the event, and in what parts."""

from bisect import bisect_right
from datetime import date
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, model_validator

from engine.core.errors import MacroscapeError

LONGEST_LAG = 730

# Days from the end of the time that a reading covers until it is first published.
LAGS_BY_FREQUENCY = {"D": 1, "W": 5, "M": 15, "Q": 30}
MARKET_LAG = 5  # at most, for financial conditions: a quarter's mean is known when its weeks are
LAGS_BY_SERIES = {
    "NFCI": 5,
    "CISS": 1,
    "FEDFUNDS": 1,
    "UNRATE": 7,
    "CPIAUCSL": 15,
    "INDPRO": 17,
    "CFNAI": 25,
    "A191RL1Q225SBEA": 30,
    "GDPC1": 30,
    "CLVMEURSCAB1GQEA19": 45,
    **dict.fromkeys(("TBSDODNS", "CMDEBT", "DODFS", "government"), 72),
}


def usual_lag(frequency: str, role: str, series: str = "") -> int:
    """The publisher's own lag for a series that is known by name, or else that of its frequency."""
    lag = LAGS_BY_FREQUENCY[frequency]
    return LAGS_BY_SERIES.get(series, min(lag, MARKET_LAG) if role == "financial" else lag)


class Releases(BaseModel):
    """What `Dataset.values` leave out, and a forecast as of a day needs.

    Attributes
    ----------
    lag : int
        Days from the end of the time that a reading covers until it is published.
    later : tuple of float or None
        The variable's whole periods after the dataset's last.
    frequency : {"D", "W", "M"} or None
        That of the readings, if the variable is the mean or the last of such readings.
    aggregation : str
        How readings make a period's value.
    days, readings : tuple
        Each reading, and the last day that it covers.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    lag: Annotated[int, Field(ge=0, le=LONGEST_LAG)]
    later: tuple[FiniteFloat | None, ...] = Field((), max_length=12_000)
    frequency: Literal["D", "W", "M"] | None = None
    aggregation: Literal["mean", "last", "month1", "month2", "month3"] = "mean"
    days: tuple[Annotated[date, Field(ge=date(1000, 1, 1), le=date(3000, 1, 1))], ...] = ()
    readings: tuple[FiniteFloat, ...] = ()

    @model_validator(mode="after")
    def _in_step(self) -> Self:
        if len(self.days) != len(self.readings) or any(a >= b for a, b in pairwise(self.days)):
            raise MacroscapeError("Give each reading one day, the earliest first.")
        return self

    def through(self, day: date, later: tuple[float | None, ...] = ()) -> Self:
        """With only the readings that end by `day`, and these `later` periods."""
        count = bisect_right(self.days, day)
        kept = {"days": self.days[:count], "readings": self.readings[:count], "later": later}
        return self.model_copy(update=kept)
