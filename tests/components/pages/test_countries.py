"""From the picker on Data to the comparison on History, and on to a slide."""

from playwright.sync_api import expect

from tests import countries as made


def test_a_country_is_picked_downloaded_and_compared(new_tab, serving, publisher, tmp_path):
    with serving(tmp_path) as url:
        tab = new_tab(url).open("data").choose("Country", "italy")
        expect(tab.page.get_by_text("No connection?")).to_be_visible()
        assert publisher.asked == []
        download = tab.page.locator('[data-act="get_country"]')
        download.click()
        expect(tab.slot("country-fault")).to_contain_text("404")

        made.serve(publisher, "italy")
        download.click()
        expect(tab.page.locator("h1")).to_contain_text("Italy:")
        tab.open(f"history?data={tab.params['data']}")
        expect(tab.slot("title:growth-at-risk")).to_contain_text("as of")
        assert not any(word in tab.page.inner_text("main") for word in ("NFCI", "recession"))

        tab.press("Across countries")
        expect(tab.slot("title:countries")).to_contain_text("ranges from")
        assert [trace["name"] for trace in tab.settle().traces("countries")] == [
            "Italy",
            "United States",
        ]
        tab.press("Add to briefing")
        expect(tab.slot("notice")).to_contain_text("Added")
        assert len(tab.open("briefing").traces("countries")) == 2
