import shutil

import pytest


@pytest.fixture(scope="session")
def has_redis(unavailable):
    if not shutil.which("redis-server"):
        unavailable("redis-server is not on PATH.")


@pytest.fixture(scope="session")
def with_briefing():
    """Gives a visitor a new briefing, and returns a function that types its title."""

    def start(visitor):
        job = visitor.act("briefing", "new_briefing", {"template": "blank"})["job"]
        key = visitor.wait(job)["result"]["go"]["briefing"]
        text = visitor.get(
            visitor.wait(
                visitor.act("briefing", "export_briefing", {"briefing": key, "format": "json"})[
                    "job"
                ]
            )["result"]["download"]
        )
        where = {"briefing": key, "slide": text.json()["slides"][0]["id"], "part": "title"}

        def retitle(words, old="Briefing", by=visitor):
            return by.act("briefing", "reword_slide", where | {"words": words, "bases": [old]})

        retitle.key, retitle.download = key, text.url.removeprefix(visitor.url)
        return retitle

    return start
