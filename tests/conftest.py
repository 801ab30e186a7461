import os
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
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
    """Skip for want of a program, except in CI, which installs them all."""
    return pytest.fail if os.environ.get("CI") == "true" else pytest.skip


def _shared(name):
    """A plain clone has no such folder, but `.ci/run` requires those that it has found."""
    folder = ROOT.parent / "shared" / name
    if not folder.is_dir():
        required = name in os.environ.get("MACROSCAPE_TEST_FOLDERS", "").split()
        (pytest.fail if required else pytest.skip)(f"The publishers' files are not in {folder}.")
    return folder


@pytest.fixture(scope="session")
def published():
    """The folder of series as their publishers distribute them."""
    return _shared("data")


@pytest.fixture(scope="session")
def more_data():
    """The folder of vintages, other countries, professional forecasts and stress scenarios."""
    return _shared("more-data")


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


@pytest.fixture
def publisher(published, monkeypatch):
    """Stands in for every publisher on loopback, answering with their own files.

    `replies[id]` replaces a file with (status, body, promised length), or with a function that
    returns those. `asked` lists the requests, `heard` is the last one's headers, and `headers`
    go with every reply.
    """
    files = {"ebp": "ebp_csv.csv", "D.US": "CISS_ecb_sdw_2020-04.csv"}
    files["D.U2"] = files["D.US"]
    files |= {"gsw": "gsw_ns_params.xlsx", "wuxia": "WuXia_shadowrate_US.xls"}
    files["tfp"] = "quarterly_tfp.xlsx"
    debts = ("TBSDODNS", "CMDEBT", "DODFS", "FGSDODNS", "SLGSDODNS")
    files |= dict.fromkeys(debts, "Z1_d3_2017.csv")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            server.heard = self.headers
            name = self.path.rpartition("/")[2].partition(".Z0Z")[0]
            path = published / files.get(name, f"{name}.csv")
            reply = (200, path.read_bytes(), None) if path.is_file() else (404, b"", None)
            reply = server.replies.get(name, reply)
            status, body, length = reply() if callable(reply) else reply
            with suppress(ConnectionError):
                self.send_response(status)
                self.send_header("Content-Length", length or len(body))
                for header in server.headers.items():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.replies, server.asked, server.headers = {}, [], {}
        server.url = f"http://127.0.0.1:{server.server_port}"
        ends = {"FRED": "{id}", "ALFRED": "{id}@{date}", "ECB": "{id}", "EBP": "ebp"}
        ends |= {"GSW": "gsw", "WUXIA": "wuxia", "TFP": "tfp"}
        ends |= {"OECD": "{id}", "CLIFS": "{id}", "PHILADELPHIA": "{id}"}
        for name, end in ends.items():
            monkeypatch.setenv(f"MACROSCAPE_URL_{name}", f"{server.url}/{end}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr("engine.data.sources.download.PAUSE", 0)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()
