"""Datasets saved by name, and the format that they are kept in."""

import json
from pathlib import Path

import numpy as np
import pytest

import engine
from engine import MacroscapeError
from engine.data import NameTakenError, StoredDataset, delete_saved, open_dataset, save, saved_names

SAMPLE = json.loads((Path(__file__).parents[2] / "samples" / "dataset-1.json").read_text("utf-8"))


def test_nothing_is_lost_in_saving(tmp_path):
    data = engine.load("us-monthly")
    save(data, "Mine", folder=tmp_path)
    again = engine.load("mine", folder=tmp_path)
    assert (again.name, again.digest) == ("Mine", data.digest)


def test_format_1_still_opens():
    data = StoredDataset.parse(SAMPLE).to_dataset()
    assert (str(data.dates[0]), data.names) == ("2025-08", ("inflation", "rate"))
    assert np.isnan(data.to_frame().loc["2025-10", "inflation"])
    assert data.to_frame().loc["2025-08", "rate"] == 4.33


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 4}, "Upgrade Macroscape"),
        ({"values": [[1.0]]}, "Each row needs 2 values"),
        ({"values": [["1", 2]]}, "valid number"),
        ({"first": "August"}, "not a date"),
        ({"excluded": ["2020Q1:2020Q3"]}, "like 2025-08"),
    ],
)
def test_a_fault_in_the_file_is_named(change, cause):
    with pytest.raises(MacroscapeError, match=cause):
        StoredDataset.parse(SAMPLE | change)


@pytest.mark.parametrize("name", ["../up", "C:\\x", "CON", "日本", "<b>=1+1"])
def test_a_name_never_becomes_a_path(data, tmp_path, name):
    save(data, name, folder=tmp_path / "home")
    assert [path.parent for path in tmp_path.rglob("*.*")] == [tmp_path / "home" / "datasets"]
    assert saved_names(tmp_path / "home") == [name]
    delete_saved(name, tmp_path / "home")
    assert not saved_names(tmp_path / "home")


def test_a_dataset_is_replaced_only_on_request(data, tmp_path):
    other = engine.load("us-mixed")
    save(data, "mine", folder=tmp_path)
    with pytest.raises(NameTakenError):
        save(other, "MINE", folder=tmp_path)
    assert open_dataset("mine", tmp_path).names == data.names
    save(other, "mine", overwrite=True, folder=tmp_path)
    assert open_dataset("mine", tmp_path).names == other.names


@pytest.mark.parametrize("name", ["", "US", "fred:NFCI", "a\nb", "x" * 81])
def test_names_that_cannot_be_used(data, tmp_path, name):
    with pytest.raises(MacroscapeError, match="name"):
        save(data, name, folder=tmp_path)


def test_a_damaged_file_hides_no_other(data, tmp_path):
    save(data, "broken", folder=tmp_path)
    next(tmp_path.rglob("*.json")).write_text("{")
    save(data, "whole", folder=tmp_path)
    assert saved_names(tmp_path) == ["whole"]
    with pytest.raises(MacroscapeError, match="not valid JSON"):
        open_dataset("broken", tmp_path)


def test_opening_by_name_never_reads_a_file(tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text("period,x\n2008Q1,1\n2008Q2,2\n")
    with pytest.raises(MacroscapeError, match="There is no dataset"):
        open_dataset(str(path), tmp_path)
