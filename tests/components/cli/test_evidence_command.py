"""`macroscape evidence`."""

import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.economies import Process

QUICK = ("--draws", 19)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Three countries, each in a file, and all side by side in a fourth."""
    folder = tmp_path_factory.mktemp("countries")
    countries = Process(bounded=True, periods=55).countries(np.random.default_rng(0), 3)
    frames = {name: data.to_frame() for name, data in zip("abc", countries, strict=True)}
    frames["wide"] = pd.concat(
        [frame.add_prefix(f"{name}_") for name, frame in frames.items()], axis=1
    )
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv")
    return {name: folder / f"{name}.csv" for name in frames}


def test_two_distant_modes_are_found(run, tmp_path):
    data = Process(gap=7, all_states=True, periods=80).dataset(np.random.default_rng(0))
    data.to_frame().to_csv(tmp_path / "two.csv")
    found = json.loads(run("evidence", "--data", tmp_path / "two.csv", *QUICK, "--json").out)
    assert found["p_value"] == 0.05 and "evidence of a second mode" in found["verdict"]
    assert 0 <= found["chance_share"] < found["split_share"] <= 1


@pytest.mark.thorough
def test_every_way_of_naming_a_pool_gives_the_same_test(run, files):
    a, b, c, wide = files.values()
    columns = ("--variables", "a_growth,a_index", "--also", "b_growth,b_index", "c_growth,c_index")
    ways = (
        ("--data", a, "--also", b, c, "--bounds", "index=0:100"),
        ("--data", a, "--also", b, "--also", c, "--bounds", "index=0:100"),
        ("--data", wide, *columns, *(f"--bounds={name}_index=0:100" for name in "abc")),
    )
    found = [json.loads(run("evidence", *way, *QUICK, "--json").out) for way in ways]
    assert len({(one["p_value"], one["statistic"], one["chance_share"]) for one in found}) == 1
    assert [member["title"] for member in found[0]["members"]] == ["a", "b", "c"]
    assert found[2]["members"][1]["title"] == "b_growth, b_index"


def test_a_pool_prints_a_row_for_each_dataset(run, files):
    printed = run("evidence", "--sample", "1973Q1:1986Q4", "--also", files["a"], *QUICK).out
    assert "United States" in printed and "2 datasets, pooled" in printed


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--sample", "2000Q1:2009Q4"], "too short"),
        (["stray.csv"], "--also"),
        (["--also", "nowhere.csv"], "no dataset or file"),
        (["--also", "gdp,typo"], "In 'gdp,typo'"),
        (["--also", "us", "--bad", "typo=low"], "typo"),
        (["--draws", 5], "from 19"),
    ],
)
def test_mistakes_are_refused(run, words, message):
    printed = run("evidence", *words, status=2)
    assert message in printed.err and not printed.out
