import pytest

from components.briefing.document import Briefing, slide_of
from components.workspace import Workspace

BACKSTOP = (
    '[{"format":1,"name":"<i>Cap</i>","shocks":[{"variable":"nfci","kind":"cap","upper":1}]}]'
)


@pytest.fixture(scope="session")
def awkward():
    """Words that markup, a spreadsheet or a poor encoding would mangle."""
    return '=1+1 <b>Zürich</b> & </script> "Ελλάδα" Россия 中国 ../x'


@pytest.fixture(scope="session")
def briefing(data, awkward):
    """A cover, a contour with the user's own words, a scenario and a table."""
    workspace = Workspace(data)
    crisis = workspace.scene({"origin": "2008Q3"})
    capped = workspace.scene({"origin": "2008Q3", "scenarios": BACKSTOP, "horizon": "2"})
    own = slide_of(crisis, "outlook").reworded("title", awkward).reworded("notes", awkward)
    slides = [
        slide_of(crisis, "cover").reworded("title", "Committee"),
        own,
        slide_of(capped, "scenarios"),
        slide_of(capped, "response-table"),
    ]
    return Briefing.of(*((slide, data) for slide in slides))
