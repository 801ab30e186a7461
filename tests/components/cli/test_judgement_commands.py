"""Tables as scenarios and baselines, scenario weights, and the evidence, on the command line."""

import json

import pytest

from engine import Scenario

CRISIS = ("--sample", "1973Q1:2019Q1", "--origin", "2008Q3")


@pytest.fixture
def table(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_a_scenario_around_a_baseline(run, table):
    staff = table("staff.csv", "period,gdp,oil\n2008Q4,0.5,90\n2009Q1,1,80\n")
    squeeze = table("squeeze.csv", "period,nfci\n2008Q4,2\n2009Q1,2.5\n")
    words = ("forecast", *CRISIS, "--horizons", 3, "--baseline", staff, "--scenario", squeeze)
    printed = run(*words, "--json")
    found = json.loads(printed.out)
    assert found["horizons"][1]["quantiles"]["gdp"]["0.5"] == pytest.approx(1)
    assert found["counterfactual"][1]["mean"]["nfci"] == pytest.approx(2.5, abs=1e-3)
    assert found["baseline"]["divergence"] > 0 and 0.1 < found["baseline"]["effective_share"] < 1
    assert "Set aside, as not in the model: 'oil'" in printed.err
    assert all(said in run(*words).out for said in ("centred on “staff”", "finds this path"))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("period,gdp\n2008Q3,1\n2008Q4,1", "--origin 2008Q2"),
        ("period,GDP low,GDP high\n2008Q4,1,2\n2009Q1,1,2", "--match 'gdp=GDP low' or"),
        ("period,gdp\n2008Q4,-14\n2009Q1,-14", "--centre shift"),
    ],
)
def test_a_refusal_names_the_flag_that_mends_it(run, table, text, said):
    assert said in run("forecast", *CRISIS, "--baseline", table("s.csv", text), status=2).err


@pytest.mark.thorough
def test_weigh_and_draft(run, table, tmp_path):
    files = [
        table(f"{name}.csv", "h,gdp\n" + "".join(f"{h},{value}\n" for h in range(1, 5)))
        for name, value in (("Boom", 6), ("Mild", 1))
    ]
    draft = tmp_path / "draft.json"
    found = json.loads(run("weigh", "--scenario", *files, *CRISIS, "--draft", draft, "--json").out)
    assert list(found["weights"]) == ["baseline", "Boom", "Mild"] and found["concordance"] < 0.5
    assert Scenario.load(draft).to_dict() == found["draft"]
    assert "not the chances" in run("weigh", "--scenario", draft, *CRISIS).out
    assert "--scenario" in run("weigh", status=2).err


def test_evidence_is_added_where_it_applies(run):
    printed = run("forecast", *CRISIS, "--horizons", 2, "--evidence", "--json")
    first, second = json.loads(printed.out)["horizons"]
    assert 0.5 < first["evidence"]["chance_split"] <= 1 and "evidence" not in second
    assert "only one quarter ahead" in printed.err
