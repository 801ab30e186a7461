"""On a shared server, a master belongs to the person who uploaded it."""

import io

import pytest
from pptx import Presentation

from benchmarks import serving
from benchmarks.visitor import Visitor
from tests.components.briefing import masters


@pytest.mark.thorough
def test_a_master_is_private_to_its_owner(with_briefing, tmp_path):
    def width(visitor):
        values = {"briefing": with_briefing(visitor).key, "format": "pptx"}
        done = visitor.wait(visitor.act("briefing", "export_briefing", values)["job"])
        file = visitor.get(done["result"]["download"]).content
        return round(Presentation(io.BytesIO(file)).slide_width.inches)

    with serving.gunicorn(tmp_path / "log", MACROSCAPE_HOME=str(tmp_path)) as (url, _):
        owner, other = Visitor(url), Visitor(url)
        owner.act("briefing", "upload_master", {"filename": "Secret.potx"}, masters.classic())
        other.act("briefing", "remove_master", {})
        assert (width(owner), width(other)) == (10, 13)
        assert "Secret" in str(owner.page("briefing"))
        assert "Secret" not in str(other.page("briefing"))
