"""Section 6 and Figure 2 of "Multimodality in Macro-Financial Dynamics": the out-of-sample claims.

The paper shows figures and prints no scores, so each claim is put as a rule of ours.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from engine.data import Dataset, load
from engine.evaluation.backtest import backtest, compare, origins
from engine.evaluation.model_spec import model_specs
from engine.evaluation.replay import Replay
from engine.evaluation.results import Backtest
from engine.evaluation.scores import joint_scores
from engine.models import fit
from engine.replication.adrian_boyarchenko_giannone import STUDY as IN_SAMPLE
from engine.replication.exhibits import years
from engine.replication.study import Exhibit, Finding, Panel, Series, Study

FIRST = "1982Q3"
HORIZONS = (1, 2, 4, 8)
BANDWIDTHS = (0.2, 0.3, 0.4, 0.5, 0.7, 1.0)
CRISIS = ("2008Q3", "2008Q4", "2009Q1", "2009Q2")


def _bandwidth(data: Dataset) -> Iterator[Finding]:
    field = model_specs(data, [f"kernel:bandwidth={c}" for c in BANDWIDTHS])
    replay = Replay(data, 1, scorer=joint_scores)
    leader = compare(replay, field, origins(replay, field, FIRST)).leaderboard(1)[0].name
    best = float(leader.partition("=")[2])
    inside = min(BANDWIDTHS) < best < max(BANDWIDTHS)
    yield Finding("Figure 2", "Best bandwidth at 1", 0.5, best, "0.4 to 0.7", 0.4 <= best <= 0.7)
    yield Finding("Figure 2", "The optimum", "interior", best, "inside 0.2 to 1", inside)


def _quantiles(result: Backtest) -> Iterator[Finding]:
    model = fit(result.data)
    gaps = result.scores["kernel"]["quantiles"][:, :4] - result.in_sample(model, 4)
    for i, name in enumerate(result.data.names):
        apart = [np.abs(gaps[:, h, i]).mean() / model.sample.sd[i] for h in (0, 3)]
        subject = f"Real-time less in-sample quantiles of {name} at 1 and 4, in sd"
        yield Finding(
            "Figure 10", subject, "tiny", apart, "mean size under 0.25", max(apart) < 0.25
        )
    early = gaps[result.origins.year < 1990, 3, result.data.financial, -1].mean()
    subject = "The same for the NFCI's 95% quantile at 4, in the 1980s"
    yield Finding("Figure 10", subject, "more adverse", early, "positive", early > 0)


def _great_recession(data: Dataset) -> Iterator[Finding]:
    kernel, linear = fit(data), fit(data, "var-np")
    split, whole = (
        [float(len(model.forecast(origin, 4, real_time=True).modes(4))) for origin in CRISIS]
        for model in (kernel, linear)
    )
    subject = "Real-time modes at 4, as of 2008Q3-2009Q2"
    yield Finding("Figure 11", subject, "several", split, "several in one", max(split) > 1)
    live, full = (
        kernel.forecast(CRISIS[0], real_time=r)[4].growth_at_risk() for r in (True, False)
    )
    subject = "5% growth at 4 as of 2008Q3, real-time less in-sample"
    yield Finding("Figure 11", subject, "milder", live - full, "positive", live > full)
    subject = "The same modes with var-np"
    yield Finding("Figure 14", subject, "one", whole, "one in each", max(whole) == 1)


def _sharpness(result: Backtest) -> Iterator[Finding]:
    def lead(model: str, rival: str, horizon: int, crisis: bool) -> float:
        """The mean gain on outcomes in the financial crisis, or on those outside recessions."""
        targets = result.origins + horizon
        bad = [(targets >= first) & (targets <= last) for first, last in result.data.recessions]
        kept = targets.astype(str).isin(CRISIS) if crisis else ~np.any(bad, axis=0)
        return float(np.nanmean(result.gains(model, rival, horizon)[kept]))

    for model, rival in (("kernel", "var"), ("kernel", "var-np"), ("var-np", "var")):
        leads = [lead(model, rival, h, False) for h in HORIZONS]
        subject = f"Outside recessions, {model} less {rival} at 1, 2, 4, 8"
        yield Finding("Figure 12", subject, "leads", leads, "each positive", min(leads) > 0)
    for rival in ("var", "var-np"):
        near, *far = (lead("kernel", rival, h, True) for h in HORIZONS)
        subject = f"In 2008Q3-2009Q2, kernel less {rival} at"
        yield Finding("Figure 12", f"{subject} 1", "trails", near, "negative", near < 0)
        yield Finding(
            "Figure 12", f"{subject} 2, 4, 8", "leads", far, "each positive", min(far) > 0
        )


def _calibration(result: Backtest) -> Iterator[Finding]:
    for name in result.data.names:
        for h in (1, 4):
            own, *rivals = (result.calibration(model, name, h) for model in result.entrants)
            subject, gaps = f"PITs of {name} at {h}", [own.gap, *(rival.gap for rival in rivals)]
            rule = f"within {own.band:.2f}"
            yield Finding(
                "Figure 13", f"{subject}: gap", "in band", own.gap, rule, not own.rejected
            )
            subject += ": kernel, var, var-np"
            yield Finding("Figure 13", subject, "kernel", gaps, "first least", own.gap == min(gaps))


def _exhibits(result: Backtest) -> Iterator[Exhibit]:
    dates, panels = years(result.origins), []
    for h in (1, 4):
        leads = {r: np.nancumsum(result.gains("kernel", r, h)) for r in ("var", "var-np")}
        series = [Series(f"Over {r}", dates, leads[r], group=k) for k, r in enumerate(leads)]
        panels.append(Panel(f"Horizon {h}", "", "Log points", series))
    yield Exhibit("Figure 12", "The kernel's cumulative lead in log score", panels)
    panels = []
    for name, h in product(result.data.names, (1, 4)):
        series = [Series("", [0, 1], [0, 1], "dashed", 5)]
        for k, model in enumerate(result.entrants):
            pits = np.sort(result.calibration(model, name, h).pits)
            series.append(Series(model, pits, np.arange(1, pits.size + 1) / pits.size, group=k))
        panels.append(Panel(f"{name}, horizon {h}", "PIT", "Share at or below", series))
    yield Exhibit("Figure 13", "Calibration: a true forecast follows the diagonal", panels, True)


def _run() -> Iterator[Finding | Exhibit]:
    data = load("us", sample="1973Q1:2019Q1", vintages="gdp=none")  # as in the paper
    result = backtest(data, "kernel,var,var-np", FIRST)
    yield from _bandwidth(data)
    yield from _quantiles(result)
    yield from _great_recession(data)
    yield from _sharpness(result)
    yield from _calibration(result)
    yield from _exhibits(result)


STUDY = Study(
    "kernel-forecasts",
    f"{IN_SAMPLE.paper}, section 6",
    f"The us dataset over 1973Q1-2019Q1, in real time from {FIRST}, at bandwidth 0.5.",
    _run,
)
