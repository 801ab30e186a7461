"""A built wheel serves, with its styles, data and manual, from outside the checkout."""

import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parent.parent


def test_the_wheel_serves(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    site = tmp_path / "site"
    zipfile.ZipFile(wheel).extractall(site)
    (entry_points,) = site.glob("*.dist-info/entry_points.txt")
    assert "macroscape = components.cli:main" in entry_points.read_text()

    script = "import components.cli as cli; print(cli.__file__, flush=True); cli.main()"
    with subprocess.Popen(
        [sys.executable, "-c", script, "--port", "0", "--no-browser"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        stdout=subprocess.PIPE,
        text=True,
    ) as server:
        try:
            assert server.stdout.readline().startswith(str(site))
            url = re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0]
            fetch = build_opener(ProxyHandler({})).open
            index = fetch(url)
            assert index.headers["Server"] == "waitress"
            links = re.findall(r'(?:href|src)="/?([^"]+)"', index.read().decode())
            assert any("style.css" in link for link in links)
            assert all(fetch(url + link).read() for link in links)
            assert b"2008Q3" in fetch(url + "api/download/explore/timeline.csv").read()
            assert b"<math" in fetch(url + "manual/explanation/models.html").read()
            assert b"Is the split real?" in fetch(url + "manual/sections.js").read()
            assert fetch(url + "manual/pictures/round.png").headers["Content-Type"] == "image/png"
        finally:
            server.terminate()
