"""What the update to the day gains, by week of the quarter, on US data from 1990 to 2019.

Each forecast is estimated in real time, and is scored with and without what was published of the
quarters after its origin. `python -m benchmarks.as_of MODEL` prints the whole table.
"""

import sys
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

import engine
from benchmarks.harness import Result
from engine.data.as_of import as_of
from engine.data.ragged_edge import ragged_edge
from engine.shocks.update import update

WEEKS = (2, 4, 8, 12)
QUARTERS = pd.period_range("1990Q1", "2019Q3", freq="Q")


def _scores(outlook: engine.Outlook) -> list[float]:
    """Growth's tick loss at 5% and log score; the NFCI's squared error, and if 90% holds it."""
    assert outlook.outcome is not None
    (growth, nfci), conditions = outlook.outcome, outlook.marginal("nfci")
    miss = growth - outlook.growth_at_risk()
    return [
        miss * (0.05 - (miss < 0)),
        float(outlook.growth.log_pdf(growth)),
        (nfci - conditions.mean) ** 2,
        float(0.05 < conditions.cdf(nfci) < 0.95),
    ]


def _standard_error(gains: np.ndarray) -> float:
    """Of the mean, by Newey and West with two lags."""
    x = gains - gains.mean()
    return float(np.sqrt(x @ x + 4 / 3 * x[1:] @ x[:-1] + 2 / 3 * x[2:] @ x[:-2]) / x.size)


def by_week(name: str) -> pd.DataFrame:
    """A row for each week, and for the quarter under way (0) and the next (1)."""
    data = engine.load("us", sample="1973Q1:2019Q4")
    model, rows = engine.fit(data, name), {}
    plain = cache(lambda origin: model.forecast(origin, 3, real_time=True))
    for week in WEEKS:
        scores = []
        for quarter in QUARTERS:
            known = as_of(data, (quarter.start_time + pd.Timedelta(weeks=week)).date())
            both = (before := plain(known.dates[-1])), update(before, ragged_edge(known))
            first = quarter.ordinal - known.dates[-1].ordinal
            scores.append([[_scores(one[first + ahead]) for one in both] for ahead in (0, 1)])
        for ahead, (old, new) in enumerate(np.array(scores).transpose(1, 2, 3, 0)):
            rows[ahead, week] = {
                "tick loss, ratio": new[0].mean() / old[0].mean(),
                "log score, gain": (new[1] - old[1]).mean(),
                "its standard error": _standard_error(new[1] - old[1]),
                "NFCI RMSE, without": np.sqrt(old[2].mean()),
                "NFCI RMSE, with": np.sqrt(new[2].mean()),
                "NFCI in 90%": new[3].mean(),
            }
    return pd.DataFrame(rows).T.sort_index().rename_axis(["ahead", "week"])


def run() -> Iterator[Result]:
    for (ahead, week), row in by_week("recommended").iterrows():
        quarter = "next quarter" if ahead else "this quarter"
        detail = "; ".join(f"{name} {value:.3f}" for name, value in row.iloc[1:].items())
        name = f"Week {week}: tick loss for {quarter}'s growth, against no update"
        yield Result(name, 100 * row.iloc[0], "%", detail)


if __name__ == "__main__":
    print(by_week(sys.argv[1]).round(3).to_string())
