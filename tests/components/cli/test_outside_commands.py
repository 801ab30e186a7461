"""`backtest --outside`, and a survey as `--baseline`."""

import json

import pytest

import engine

BACKTEST = ("backtest", "--models", "var", "--sample", "1973Q1:2010Q4", "--horizons", 2)
HEADINGS = "YEAR,QUARTER,drgdp2,drgdp3\n"


@pytest.fixture
def survey(tmp_path):
    path = tmp_path / "medians.csv"
    path.write_text(HEADINGS + "2010,2,3.0,2.5\n2010,3,2.0,1.5\n")
    return path


def test_outside_forecasts_are_scored_beside_the_models(run, survey, tmp_path):
    own = tmp_path / "own.csv"
    own.write_text("date;period;q05;probability\n13.05.2010;2010Q3;-1,5;10%\n")
    words = (
        *BACKTEST,
        "--first-origin",
        "2010Q1",
        "--outside",
        survey,
        "--outside",
        f"Staff={own}",
    )
    found = json.loads(run(*words, "--json").out)["outside"]
    data = engine.load("us", sample="1973Q1:2010Q4")
    growth = data.to_frame()["gdp"]
    point = found["SPF"]["horizons"]["1"]["point"]
    errors = growth["2010Q2":"2010Q3"] - [3.0, 2.0]
    assert (point["forecasts"], point["rmse"]) == (2, pytest.approx((errors**2).mean() ** 0.5))
    assert point["models"]["var"]["p_value"] is None
    staff = found["Staff"]["horizons"]["2"]
    assert staff["below 0"]["brier"] == pytest.approx(0.01)
    assert staff["q05"]["tick_loss"] == pytest.approx(0.05 * (growth["2010Q3"] + 1.5))

    printed = run(*words).out
    assert f"{point['rmse']:.3f}" in printed and f"{point['models']['var']['rmse']:.3f}" in printed
    assert "Against Staff" in printed and "as last revised" in printed


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--sample", "1973Q1:2000Q4", "--outside", "A={}"], "no overlap"),
        (["--outside", "A={}", "--outside", "A={}"], "name of its own"),
        (["--outside", "A="], "names no file"),
        (["--outside", "A={}.gone"], "medians.csv.gone"),
    ],
)
def test_a_mistake_is_explained(run, survey, words, said):
    printed = run("backtest", "--models", "var", *(w.format(survey) for w in words), status=2)
    assert said in printed.err


def test_the_latest_survey_is_a_baseline(run, survey):
    printed = run("forecast", "--sample", "1973Q1:2010Q2", "--baseline", survey, "--json")
    medians = [h["quantiles"]["gdp"]["0.5"] for h in json.loads(printed.out)["horizons"][:2]]
    assert medians == pytest.approx([2.0, 1.5], abs=0.01)
    assert "SPF of 2010 Q3" in printed.err
