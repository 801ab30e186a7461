"""Files as their publishers distribute them, against values that can be read off them."""

import pandas as pd
import pytest

from engine import MacroscapeError
from engine.data import AmbiguityError, ReadOptions, read_file

US_CISS = "CISS.D.US.Z0Z.4F.EC.SS_CI.IDX"
AUSTRIA = (
    "Loans granted to households, ratio of GDP "
    "(QSA.Q.N.AT.W0.S1M.S1.N.L.LE.F4.T._Z.XDC_R_B1GQ_CY._T.S.V.N._T)"
)
# file: (series in it, one of them, frequency, first period and value, last period and value)
KNOWN = {
    "CE16OV.csv": (1, "CE16OV", "M", "1948-01", 58061, "2026-07", 162177),
    "CFNAI.csv": (1, "CFNAI", "M", "1967-03", -0.35, "2025-08", -0.12),
    "CISS_ecb_sdw_2020-04.csv": (27, US_CISS, "W", "1973-01-05", 0.0118, "2020-04-17", 0.4233),
    "CLVMEURSCAB1GQEA19.csv": (
        1, "CLVMEURSCAB1GQEA19", "Q", "1995Q1", 1836118.5, "2023Q4", 2765634.4),
    "CNP16OV.csv": (1, "CNP16OV", "M", "1948-01", 102603, "2026-07", 275282),
    "CPIAUCSL.csv": (1, "CPIAUCSL", "M", "1947-01", 21.48, "2026-05", 333.979),
    "DataVulnerability.xls": (2, "A191RL1Q225SBEA", "Q", "1973Q1", 10.2, "2016Q3", 3.2),
    "FEDFUNDS.csv": (1, "FEDFUNDS", "M", "1954-07", 0.8, "2026-07", 3.63),
    "FPI.csv": (1, "FPI", "Q", "1947Q1", 35.359, "2026Q2", 5809.422),
    "FRED-QD_2026-02.csv": (245, "GDPC1", "Q", "1959Q1", 3352.129, "2025Q4", 24111.83),
    "GDPC1.csv": (1, "GDPC1", "Q", "1947Q1", 2182.681, "2026Q2", 24270.599),
    "GDPDEF.csv": (1, "GDPDEF", "Q", "1947Q1", 11.141, "2026Q2", 133.805),
    "INDPRO.csv": (1, "INDPRO", "M", "1919-01", 4.8739, "2026-05", 102.6475),
    "MICH.csv": (1, "MICH", "M", "1978-01", 5.2, "2026-04", 4.7),
    "NFCI.csv": (1, "value", "W", "1971-01-08", 0.598, "2026-07-10", -0.538),
    "PCEC.csv": (1, "PCEC", "Q", "1947Q1", 156.161, "2026Q2", 22078.176),
    "PRS85006023.csv": (1, "PRS85006023", "Q", "1947Q1", 117.931, "2026Q2", 98.117),
    "USREC.csv": (1, "USREC", "M", "1854-12", 1, "2026-06", 0),
    "WuXia_shadowrate_US.xls": (
        1, "WuXia_shadowrate_US", "M", "1990-01", 7.9497983, "2022-02", 0.2063806),
    "Z1_d3_2017.csv": (10, "LA154104005.Q", "Q", "1945Q4", 29442, "2016Q4", 14756093),
    "ebp_csv.csv": (3, "ebp", "M", "1973-01", 0.01497162, "2025-03", -0.05639571),
    "gsw_ns_params.xlsx": (6, "BETA0", "D", "1989-12-29", 8.1733345, "2018-01-19", 4.54573213),
    "layouts/chicagofed_nfci-data-series-csv.csv": (
        6, "ANFCI", "W", "1971-01-08", 0.5137636, "2026-02-06", -0.5730585),
    "layouts/ecb_data_portal_wide.csv": (31, AUSTRIA, "Q", "1999Q1", 42.95, "2025Q2", 42.26),
    "layouts/eurostat_bulk.tsv": (30, "AT", "M", "1985-01", 8, "2025-10", 2.9352),
    "layouts/fred_new_header.csv": (1, "NFCI", "Q", "1971Q1", 0.79905, "2025Q2", -0.44212),
    "layouts/fred_old_header_dots.csv": (6, "UNRATE", "Q", "1948Q1", 3.733333, "2024Q1", 3.8),
    "layouts/fred_readme_sheet.xlsx": (1, "GDPC1", "Q", "1980Q1", 7341.557, "2025Q2", 23770.976),
    "layouts/fred_title_rows.xls": (1, "GDPC1", "Q", "1960Q1", 3277.847, "2020Q4", 18767.778),
    "layouts/oecd_dp_live.csv": (1, "Value", "M", "2008-12", 97.6, "2021-11", 121.1),
    "layouts/ons_series.csv": (1, "L55O", "M", "1989-01", 5.7, "2022-07", 8.8),
}  # fmt: skip
NOT_DATA = ("SOURCES.tsv", "Z1_d3_2017_dictionary.txt")


@pytest.mark.parametrize("file", KNOWN)
def test_known_values(published, file):
    count, name, frequency, first, start, last, end = KNOWN[file]
    table = read_file(published / file)
    series = table[name]
    assert len(table.series) == count
    assert (series.frequency, series.first, series.last) == (frequency, first, last)
    assert (series.values[0], series.values[-1]) == pytest.approx((start, end), rel=1e-6)


@pytest.mark.parametrize(
    ("file", "how"),
    [
        ("CISS_ecb_sdw_2020-04.csv", {"skiprows": [0, 2, 3, 4], "na_values": "-"}),
        ("FRED-QD_2026-02.csv", {"skiprows": [1, 2]}),
        ("Z1_d3_2017.csv", {"na_values": "ND"}),
        ("layouts/ecb_data_portal_wide.csv", {}),
        ("layouts/fred_old_header_dots.csv", {"na_values": "."}),
    ],
)
def test_every_value_agrees_with_pandas(published, file, how):
    frame = pd.read_csv(published / file, index_col=0, **how)
    frame = frame[::-1] if file.startswith("CISS") else frame
    for series in read_file(published / file).series:
        assert series.values == pytest.approx(frame[series.name].dropna().tolist())


def test_a_workbook_with_two_tables_asks_which(published):
    path = published / "quarterly_tfp.xlsx"
    with pytest.raises(AmbiguityError) as asked:
        read_file(path)
    assert list(asked.value.choices) == ["quarterly", "Capital-input-details"]
    output = read_file(path, ReadOptions(sheet="quarterly"))["dY"]
    assert (output.first, output.last, len(output.values)) == ("1947Q2", "2025Q4", 315)
    assert output.values[0] == pytest.approx(1.5024175)


def test_stacked_frequencies_are_chosen_between(published):
    table = read_file(published / "layouts/ons_series.csv", ReadOptions(frequency="Q"))
    assert (table["L55O"].first, table["L55O"].last) == ("1989Q1", "2022Q2")
    assert "skipped the annual and monthly" in " ".join(table.notes)


@pytest.mark.parametrize("file", NOT_DATA)
def test_a_list_of_series_is_not_taken_for_data(published, file):
    with pytest.raises(MacroscapeError, match="dates"):
        read_file(published / file)
