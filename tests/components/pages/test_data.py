import re
from itertools import pairwise
from urllib.parse import urlencode

import numpy as np
import pytest
from playwright.sync_api import expect

import engine

DROP = """(text) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], "Sverige.csv"));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("own")


@pytest.fixture(scope="module")
def server(serving, folder):
    """With a home of its own, since these tests save datasets."""
    with serving(folder) as url:
        yield url


@pytest.fixture(scope="module")
def table():
    """Sixty quarters of a level and an index, as a Swedish spreadsheet saves them."""
    rng = np.random.default_rng(0)
    levels, stress = 1000 * np.cumprod(1.006 + 0.005 * rng.normal(size=60)), rng.normal(size=60)
    rows = [
        f"{2000 + i // 4}K{i % 4 + 1};{level:.2f};{index:.2f}"
        for i, (level, index) in enumerate(zip(levels, stress, strict=True))
    ]
    return "\r\n".join(["Källa: SCB", "Kvartal;BNP;Stress", *rows]).replace(".", ",")


def add(tab, name, content):
    file = {"name": name, "mimeType": "text/csv", "buffer": content}
    with tab.page.expect_response(re.compile("_dash-update-component")):
        tab.page.get_by_label("Add files").set_input_files(file)
    expect(tab.page.locator(".origin", has_text=name)).to_be_visible()
    return tab.settle()


def heading(tab):
    return tab.page.get_by_role("heading", level=1)


@pytest.mark.thorough
def test_a_dropped_file_is_previewed_saved_and_used_by_every_page(tab, table, folder):
    tab.open("data").page.evaluate(DROP, table)
    expect(heading(tab)).to_have_text("Preview: 59 quarters, from 2000 Q2 to 2014 Q4")
    expect(tab.page.locator(".understood")).to_contain_text("Decimal mark: comma")
    expect(tab.page.get_by_label("Growth: Transform")).to_have_value("growth")
    assert engine.data.saved_names(folder) == []

    tab.settle().type("Growth: Label", "<b>Real BNP</b>")
    tab.page.reload()
    tab.settle().press("Save and use")
    expect(heading(tab)).to_contain_text("Sverige: 59 quarters")
    saved = engine.load("Sverige", folder=folder)
    first, second = (float(row.split(";")[1].replace(",", ".")) for row in table.split("\n")[2:4])
    assert saved.values[0, 0] == pytest.approx(100 * ((second / first) ** 4 - 1))

    for page, words in (
        ("Explore", "<b>Real BNP</b>"), ("Shocks", "Stress"), ("History", "2014 Q4"),
        ("Models", "Linear VAR"),
    ):  # fmt: skip
        tab.page.get_by_role("link", name=page, exact=True).click()
        expect(tab.page).to_have_title(re.compile(page))
        expect(tab.settle().page.locator("main")).to_contain_text(words)
        expect(tab.slot("error")).to_be_hidden()
        text = tab.page.locator("body").inner_text()
        assert not re.findall("NFCI|GDP|FRED|NBER|United States|Volcker|Recession", text)

    tab.open("data?" + urlencode({"data": "Sverige"})).page.once("dialog", lambda d: d.accept())
    expect(heading(tab.press("Delete Sverige"))).to_contain_text("United States")
    assert engine.data.saved_names(folder) == []


def test_files_of_two_frequencies_are_joined(tab, published, data):
    tab.open("data")
    for name in ("GDPC1.csv", "NFCI.csv"):
        add(tab, name, (published / name).read_bytes())
    tab.type("Sample of the dataset", "1973Q1:2019Q1")
    expect(heading(tab)).to_have_text("Preview: 185 quarters, from 1973 Q1 to 2019 Q1")
    expect(tab.page.locator(".understood")).to_contain_text(
        "weekly, the mean of each whole quarter"
    )
    growth = tab.page.locator(".understood tbody tr").first.locator("td").nth(1).inner_text()
    assert float(growth) == pytest.approx(data.values[0, 0], abs=0.06)


def test_ambiguous_dates_are_asked_about(tab):
    rows = [f"01/{month:02}/2008,{month}.5,{month % 3}.25" for month in range(1, 13)]
    add(tab.open("data"), "year.csv", "\n".join(["date,gdp,fci", *rows]).encode())
    question = tab.page.locator(".question")
    expect(question).to_contain_text("1 February 2008 or 2 January 2008?")
    expect(heading(tab.press("1 February 2008"))).to_contain_text("12 months, from Jan 2008")
    expect(question).to_be_hidden()
    expect(tab.press("Save and use").slot("save-fault")).to_contain_text("Use a longer sample")


def test_a_fault_is_placed_and_a_gap_is_shown(tab, table):
    def with_2005(value):
        return re.sub("(2005K1;)[^;]*", rf"\g<1>{value}", table).encode("cp1252")

    add(tab.open("data"), "typo.csv", with_2005("about 1100"))
    expect(tab.page.locator(".origin")).to_contain_text("'about 1100' in row 23, column 2")
    add(tab.open("data"), "gap.csv", with_2005(".."))
    expect(tab.page.locator(".lead")).to_contain_text("'BNP' has no value in 2005Q1 to 2005Q2")


def test_pointing_at_the_dates_the_names_and_the_series(tab, table):
    rows = [row.split(";") for row in table.split("\r\n")[2:]]
    lines = ["x;y;BNP;Stress;Spare", "a;b;c;d;e"]
    lines += [";".join([after[0], *row, "1,5"]) for row, after in pairwise(rows)]
    add(tab.open("data"), "two.csv", "\n".join(lines).encode())
    expect(tab.page.locator(".question")).to_contain_text("Several columns hold dates")
    cells = tab.page.get_by_role("region", name="The cells of two.csv")
    cells.get_by_role("cell", name="2000K1").click()
    for part, lines in (("Names", ["Row 1"]), ("Series", ["Column C", "Column D"])):
        cells.get_by_role("button", name=part).click()
        for line in lines:
            cells.get_by_role("button", name=line, exact=True).click()
    expect(heading(tab.press("Read these cells"))).to_contain_text("2000 Q2 to 2014 Q3")
    expect(cells).to_be_hidden()
    expect(tab.page.locator(".origin")).to_contain_text("2 series")
    expect(tab.page.locator(".inferred")).to_contain_text("'BNP' as annualised growth")
    tab.page.reload()
    tab.settle().press("Show the cells of two.csv")
    expect(cells.get_by_role("group", name="What to point at")).to_have_text(
        "Dates BNames 1Series C:D"
    )


@pytest.mark.thorough
def test_an_undated_file_is_given_its_dates_and_its_variables_their_roles(tab, folder):
    rng = np.random.default_rng(0)
    rows = [f"{rng.uniform(0.1, 0.6):.3f},{rng.normal(2, 2):.2f}" for _ in range(60)]
    rows[5:7] = ["0.2,-55", "0.3,-55"]
    add(tab.open("data"), "roles.csv", "\n".join(["a,b", *rows]).encode())
    tab.page.get_by_role("textbox", name="First period", exact=True).fill("1990Q1")
    expect(heading(tab.press("Use it"))).to_contain_text("60 quarters, from 1990 Q1")
    expect(tab.page.locator(".lead")).to_contain_text("'b' is -55 in 2 of its 60 periods")
    tab.choose("Role of b", "growth").choose("Growth: Rate", "yoy")
    tab.type("Financial conditions: Bounds", "0:0.3")
    expect(tab.slot("fault:bounds")).to_contain_text("outside its bounds")
    tab.type("Financial conditions: Bounds", "0:1").press("Move b up")
    expect(tab.page.get_by_label("Financial conditions: Bounds")).to_have_value("0:1")
    expect(tab.page.locator(".inferred")).to_contain_text("'b' as year-on-year growth")
    expect(heading(tab.press("Save and use"))).to_contain_text("roles: 60 quarters")
    b, a = engine.load("roles", folder=folder).variables
    engine.data.delete_saved("roles", folder)
    assert (b.name, b.role, b.rate, b.bad) == ("b", "growth", "yoy", "low")
    assert (a.name, a.role, a.bounds, a.bad) == ("a", "financial", (0, 1), "high")


def test_a_file_past_the_limit_is_never_sent(tab, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(engine.data.MAX_BYTES + 1)
    sent = []
    tab.open("data").page.on("request", lambda request: sent.append(request.url))
    tab.page.get_by_label("Add files").set_input_files(tmp_path / "huge.csv")
    expect(tab.slot("refused")).to_contain_text("huge.csv: It is larger than the limit of 50 MB")
    assert not [url for url in sent if "add_file" in url]


@pytest.mark.thorough
def test_a_monthly_dataset_reaches_24_months_and_plots_any_pair(tab):
    tab.open("data").press("Use us-monthly")
    expect(heading(tab)).to_contain_text("months, from Jan 1973")
    tab.open("?data=us-monthly&sample=2004-01:2009-12&horizon=24")
    expect(tab.slot("headline")).to_contain_text("Dec 2011")
    tab.page.get_by_text("Settings", exact=True).click()
    chart = tab.choose("Up", "inflation").page.locator('[data-chart="outlook"]')
    expect(chart).to_contain_text("CPI inflation")


@pytest.mark.thorough
def test_downloads_happen_on_request_and_a_failure_keeps_the_old_data(
    serving, new_tab, publisher, tmp_path
):
    with serving(tmp_path) as url:
        tab = new_tab(url).open("data")
        row = tab.page.get_by_role("row", name=re.compile("^Euro area"))
        expect(row).to_contain_text("Not downloaded")
        assert publisher.asked == []
        tab.press("Download euro-area")
        expect(row).to_contain_text(re.compile("1999Q2 to 2020Q1.*vintage, stale"))

        publisher.replies["D.U2"] = (200, b"<!DOCTYPE html>\n<html>Maintenance</html>", None)
        tab.press("Refresh euro-area")
        expect(tab.slot("download-faults")).to_contain_text(re.compile("web page.*Nothing was"))
        expect(heading(tab.press("Use euro-area"))).to_contain_text("Euro area: 84 quarters")

        tab.page.get_by_role("textbox", name="FRED series id").fill("gdpc1")
        tab.press("Download")
        expect(tab.page.locator(".origin")).to_contain_text("fred:GDPC1")
