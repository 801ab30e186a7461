"""The track record's plain answer claims no more than its scores show."""

from dataclasses import replace

import numpy as np
import pytest

import engine
from components.text import trust


@pytest.fixture(scope="module")
def result():
    data = engine.load("us-inflation", sample="1985Q1:2012Q4")
    return engine.backtest(data, "historical,quantile", "1995Q1", 1)


def staged(result, lead, calibrated):
    """The quantile model leads by so much on average, amid noise."""
    count, base = len(result.rows), result.scores["historical"]["log_score"]
    ranks = (np.arange(count) + 0.5) / count
    own = {
        "log_score": base + lead + (-1.0) ** np.arange(count)[:, None] - (count % 2) / count,
        "pit": np.tile(ranks[:, None, None] ** (1 if calibrated else 4), (1, 1, 2)),
    }
    return replace(result, scores=result.scores | {"quantile": result.scores["quantile"] | own})


@pytest.mark.parametrize(
    ("lead", "calibrated", "said"),
    [
        (2, True, "trust Quantile regression: it has forecast clearly better"),
        (0.01, True, "trust Quantile regression, though its lead over Historical may be luck"),
        (2, False, "is clearly the best of these, but its probabilities have been off"),
        (0.01, False, "may lead by luck, and its probabilities have been off"),
    ],
)
def test_trust_needs_a_significant_lead_and_right_probabilities(result, lead, calibrated, said):
    changed = staged(result, lead, calibrated)
    assert said in trust.headline(changed, 1)
    assert ("pass the test" in trust.outlook(changed, 1)) == calibrated


def test_a_short_record_earns_no_trust(result):
    short = replace(result, scored=result.scored & (np.arange(len(result.rows)) < 8)[:, None])
    assert "too few" in trust.headline(short, 1) and "too few" in trust.outlook(short, 1)


def test_the_tail_is_the_variables_own_and_history_can_win(result):
    own = result.scores["quantile"]
    worse = own | {"quantiles": own["quantiles"] + 50}
    changed = replace(result, scores=result.scores | {"quantile": worse})
    assert trust.purposes(changed, 1)[1] == (
        "For 1-in-20 inflation",
        "No model did better than the quantile of past outcomes.",
    )
