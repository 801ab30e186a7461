import os
from pathlib import Path

import pytest
from hypothesis import settings

import engine
from components.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session", autouse=True)
def home(tmp_path_factory):
    """Keep the tests out of the user's own data and cache."""
    folder = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MACROSCAPE_HOME", str(folder))
        yield folder


@pytest.fixture(scope="session")
def unavailable():
    """Skip for want of something outside the project, except in CI, which must have it all."""
    return pytest.fail if os.environ.get("CI") == "true" else pytest.skip


@pytest.fixture(scope="session")
def published(unavailable):
    """The folder of series as their publishers distribute them."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        unavailable("The publishers' files are not in ../shared/data.")
    return folder


@pytest.fixture(scope="session")
def data():
    """The sample of the reference figures."""
    return engine.load("us", sample="1973Q1:2019Q1")


@pytest.fixture(scope="session")
def model(data):
    return engine.fit(data, "kernel", bandwidth=0.5)


@pytest.fixture(scope="session")
def crisis(model):
    return model.forecast("2008Q3")


@pytest.fixture
def run(capsys):
    """Runs the `macroscape` command, checks its exit status, and returns what it printed."""

    def command(*words, status=0):
        with pytest.raises(SystemExit) as exit_:
            main([str(word) for word in words])
        printed = capsys.readouterr()
        assert exit_.value.code == status, printed.err
        return printed

    return command
