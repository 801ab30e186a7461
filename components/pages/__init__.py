"""The pages, by their names in the URL, in the order of the navigation."""

from components.pages import briefing, data, dynamics, explore, history, models, present, shocks
from components.pages import round as round_page
from components.pages.page import Page
from engine.core.errors import unknown

PAGES = {
    "explore": explore.PAGE,
    "round": round_page.PAGE,
    "shocks": shocks.PAGE,
    "history": history.PAGE,
    "dynamics": dynamics.PAGE,
    "models": models.PAGE,
    "briefing": briefing.PAGE,
    "present": present.PAGE,
    "data": data.PAGE,
}


def page_named(name: str) -> Page:
    if name not in PAGES:
        raise unknown("page", name, PAGES)
    return PAGES[name]
