from playwright.sync_api import expect


def test_vintages_are_added_on_data_and_shown_then_and_now(new_tab, serving, more_data, tmp_path):
    with serving(tmp_path) as url:
        tab = new_tab(url).open("data")
        tab.page.locator("summary", has_text="Add vintages").click()
        chooser = tab.page.get_by_label("Choose the file of vintages")
        chooser.set_input_files(more_data / "vintages" / "routput_first_second_third.xlsx")
        expect(tab.slot("vintages-fault")).to_contain_text("not whole vintages")
        chooser.set_input_files(more_data / "vintages" / "ROUTPUTQvQd.xlsx")
        expect(tab.page.get_by_text("In real time: Real GDP growth as published")).to_be_visible()

        tab.open(f"?data={tab.params['data']}&origin=2008Q4")
        tab.page.get_by_label("Then and now").click()
        expect(tab.slot("figures")).to_contain_text("as published on 15 February 2009")
        texts = [
            text for trace in tab.settle().traces("then-and-now") for text in trace.get("text", [])
        ]
        assert "As it looked then, from −3.8%" in texts
        assert "As we know it now, from −8.5%" in texts
        tab.page.locator("h1").click()
        tab.page.keyboard.press("ArrowRight")
        expect(tab.slot("figures")).to_contain_text("as published on 15 May 2009")
