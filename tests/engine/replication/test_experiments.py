"""The Monte Carlo studies at a small size, and the pages that studies are written as."""

import json
import re

import numpy as np
import pytest
from statsmodels.tsa.api import VAR

from components.briefing.exports.study import page
from engine.replication import guerron_khazanov_zhong_monte_carlo as factor
from engine.replication import kanazawa_monte_carlo as network
from engine.replication import replicate
from engine.replication.study import Exhibit, Finding, Panel, Report, Series, Study


def test_the_vars_response_is_that_of_statsmodels(data):
    oracle = VAR(data.values).fit(4).irf(5).orth_irfs[:, :, 0]
    assert network.var_response(data.values, 4, oracle[0, 0], 6) == pytest.approx(oracle)


def test_the_simulated_factor_is_the_papers_recursion():
    ours, _ = factor.simulate(50, np.random.default_rng(0))
    first = second = 0.0
    for value, shock in zip(ours, np.random.default_rng(0).standard_normal(50), strict=True):
        first, second = 0.85 * first + 0.18 * shock, 0.85 * second + 2.15 / 2 * first**2
        assert value == pytest.approx(first + second)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("module", "small"),
    [(network, network.Size(3, 10, 20, 10, 400)), (factor, factor.Size(3, 300, 60, 60, 50))],
)
def test_an_experiment_reports_errors_and_progress_at_the_size_asked(module, small, monkeypatch):
    monkeypatch.setattr(module, "FULL", small)
    steps = []
    (report,) = replicate([module.STUDY.name], lambda done, _: steps.append(done), full=True)
    assert steps == [333, 666, 1000, 1000]
    json.dumps(report.to_dict(), allow_nan=False)
    assert all(np.shape(f.error) == np.shape(f.computed) for f in report.findings)
    holds = ("Without the bound", "True consumption", "Mean estimate of eta", "Series in which")
    checked = [f.agrees for f in report.findings if f.subject.startswith(holds)]
    assert len(checked) >= 3 and all(checked)
    assert page(report).decode().count('class="plot"') == len(report.exhibits) >= 2


def test_table_1s_slopes_reproduce_and_the_study_is_written_as_a_page(run, tmp_path):
    printed = run("replicate", "borrowing-constraint", "--json", "--pages", tmp_path / "new")
    found = json.loads(printed.out)["studies"]["borrowing-constraint"]["findings"]
    assert [row["agrees"] for row in found if "epsilon" in row["subject"]] == [True] * 4
    text = (tmp_path / "new" / "borrowing-constraint.html").read_text("utf-8")
    assert len(re.findall("<tr[ >]", text.partition("</table>")[0])) == len(found) + 1


def test_a_folder_that_cannot_be_written_is_refused_before_the_work(run, tmp_path):
    (taken := tmp_path / "file").touch()
    assert "file" in run("replicate", "factor-monte-carlo", "--pages", taken, status=2).err


def test_a_pages_words_stay_text():
    evil = "</script><b>"
    panel = Panel(evil, evil, evil, [Series(evil, [0, 1], [0, 1])])
    finding = Finding(evil, evil, evil, 1.0, evil, True, note=evil)
    report = Report(
        Study(evil, evil, evil, list), (finding,), None, (Exhibit(evil, evil, [panel]),)
    )
    assert evil not in page(report).decode()
