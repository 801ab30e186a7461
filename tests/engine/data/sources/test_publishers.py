"""Downloads, from a server on loopback that answers with the publishers' own files."""

import ssl
import time
from base64 import b64encode
from datetime import date
from unittest.mock import Mock

import pandas as pd
import pytest
import trustme
import urllib3

import engine
from engine import MacroscapeError
from engine.data import catalogue, published_table, read_file, refresh, vintage
from engine.data.sources.named import NAMED
from engine.data.sources.publishers import ADDRESSES, find_feed


@pytest.fixture(autouse=True)
def fresh_home(tmp_path, monkeypatch):
    monkeypatch.setenv("MACROSCAPE_HOME", str(tmp_path))


def test_nothing_is_downloaded_unasked(publisher):
    offline = [entry.name for entry in catalogue() if entry.data]
    assert offline == [
        "us",
        "us-inflation",
        "us-unemployment",
        "us-monthly",
        "us-mixed",
        "simulated-nk",
    ]
    with pytest.raises(MacroscapeError, match="macroscape data refresh us-ciss"):
        engine.load("us-ciss")
    assert not publisher.asked


@pytest.mark.parametrize(
    ("name", "feeds", "columns", "span"),
    [
        ("us-cfnai", ["fred:CFNAI"], ("cfnai", "nfci"), "1973Q1:2025Q2"),
        ("us-ciss", ["ecb:CISS-US"], ("gdp", "ciss"), "1973Q1:2020Q1"),
        ("us-ebp", ["frb:EBP"], ("gdp", "ebp"), "1973Q1:2025Q1"),
        ("euro-area", ["euro-area"], ("gdp", "ciss"), "1999Q2:2020Q1"),
    ],
)
def test_named_datasets_download_on_request(publisher, name, feeds, columns, span):
    assert all(result.ok for result in refresh(feeds))
    data = engine.load(name)
    assert (data.names, f"{data.dates[0]}:{data.dates[-1]}") == (columns, span)
    assert data.complete.all()
    assert ("Volcker" in data.episodes) == name.startswith("us")


def test_the_ecbs_long_layout(publisher, published):
    weekly = read_file(published / "CISS_ecb_sdw_2020-04.csv")["CISS.D.US.Z0Z.4F.EC.SS_CI.IDX"]
    lines = ["KEY,FREQ,REF_AREA,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,TITLE,UNIT_MULT"]
    lines += [
        f'CISS.D.US.Z0Z.4F.EC.SS_CIN.IDX,D,US,{day},{value},A,4,"CISS, US",0'
        for day, value in zip(weekly.dates, weekly.values, strict=True)
    ]
    publisher.replies["D.US"] = (200, "\n".join(lines).encode(), None)
    assert refresh(["ecb:CISS-US"])[0].ok
    assert published_table("ecb:CISS-US")["CISS"].values == weekly.values


def test_a_download_replaces_the_snapshot_whole(publisher):
    before = engine.load("us-monthly")
    assert all(result.ok for result in refresh(["us-monthly"]))
    after = engine.load("us-monthly")
    assert (str(before.dates[-1]), str(after.dates[-1])) == ("2026-04", "2026-05")
    assert "output" not in after.gaps
    assert f"{date.today():%B %Y} vintage" in after.source
    assert after.digest != before.digest


def test_with_no_names_all_that_is_held_is_refreshed(publisher):
    refresh(["fred:mich"])
    results = {result.key: result.ok for result in refresh()}
    assert results.keys() == {
        *NAMED["us"].keys,
        *NAMED["us-monthly"].keys,
        "fred:UNRATE",
        "fred:MICH",
    }
    assert [key for key, ok in results.items() if not ok] == [
        "fred:A191RL1Q225SBEA",
        "fred:UNRATE",
    ]  # 404


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (lambda body: (500, b"", None), "500"),
        (lambda body: (404, b"{}", None), "404"),
        (lambda body: (200, b"<!DOCTYPE html>\n<html><p>Busy</p></html>", None), "web page"),
        (lambda body: (200, b"", None), "empty"),
        (lambda body: (200, body[:5000], len(body)), "cut off"),
        (lambda body: (200, body[: body.index(b"2025-01-01")], None), "cut off or out of date"),
        (lambda body: (200, body.replace(b"GDPC1", b"GDP"), None), "holds 'GDP', not GDPC1"),
        (lambda body: (200, body, 10**9), "limit of 50 MB"),
        (lambda body: time.sleep(0.6) or (200, body, None), "timed out"),
    ],
)
def test_a_bad_reply_leaves_the_old_data(publisher, published, reply, cause):
    refresh(["fred:GDPC1"])
    held, body = published_table("fred:GDPC1"), (published / "GDPC1.csv").read_bytes()
    publisher.replies["GDPC1"] = lambda: reply(body)
    (result,) = refresh(["fred:GDPC1"], timeout=0.3 if cause == "timed out" else 30, retries=0)
    assert not result.ok
    assert cause in result.message
    assert published_table("fred:GDPC1") == held


def test_a_busy_server_is_tried_again_but_a_refusal_is_not(publisher, published):
    replies = [(503, b"", None), (200, (published / "GDPC1.csv").read_bytes(), None)]
    publisher.replies["GDPC1"] = lambda: replies.pop(0)
    assert [result.ok for result in refresh(["fred:GDPC1", "fred:NOSUCH"])] == [True, False]
    assert publisher.asked == ["/GDPC1", "/GDPC1", "/NOSUCH"]


def test_a_proxy_is_used(publisher, monkeypatch):
    """The stand-in is its own proxy, and a proxy is asked for the whole address."""
    monkeypatch.setenv("http_proxy", publisher.url)
    monkeypatch.setenv("no_proxy", "")
    assert refresh(["fred:GDPC1"])[0].ok
    assert publisher.asked == [f"{publisher.url}/GDPC1"]


def test_a_proxy_is_given_its_login_which_no_message_shows(publisher, monkeypatch):
    monkeypatch.setenv("http_proxy", publisher.url.replace("//", "//me:s%40cret@"))
    monkeypatch.setenv("no_proxy", "")
    publisher.replies["GDPC1"] = (407, b"", None)
    (result,) = refresh(["fred:GDPC1"])
    assert publisher.heard["Proxy-Authorization"] == f"Basic {b64encode(b'me:s@cret').decode()}"
    assert "login" in result.message and "cret" not in result.message


def test_the_user_agent_is_the_librarys_own(publisher):
    refresh(["fred:GDPC1"])
    assert publisher.heard["User-Agent"] == f"python-urllib3/{urllib3.__version__}"


@pytest.mark.parametrize(("asked", "waited"), [("7", 7), ("86400", 60)])
def test_retry_after_is_obeyed_within_reason(publisher, monkeypatch, asked, waited):
    waits = []
    monkeypatch.setattr("urllib3.util.retry.time", Mock(sleep=waits.append, time=time.time))
    publisher.replies["GDPC1"], publisher.headers["Retry-After"] = (429, b"", None), asked
    assert "429" in refresh(["fred:GDPC1"], retries=2)[0].message
    assert (waits, len(publisher.asked)) == ([waited] * 2, 3)


def test_a_reply_that_breaks_off_is_asked_for_again(publisher, published):
    body = (published / "GDPC1.csv").read_bytes()
    replies = [(200, body[:900], len(body)), (200, body, None)]
    publisher.replies["GDPC1"] = lambda: replies.pop(0)
    assert refresh(["fred:GDPC1"], retries=1)[0].ok


def test_a_certificate_is_trusted_only_if_this_computer_trusts_it(publisher, monkeypatch, tmp_path):
    """As behind a proxy that inspects TLS, the certificate comes from a private authority."""
    authority, secured = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(secured)
    accept = publisher.get_request

    def accept_securely():
        connection, address = accept()
        return secured.wrap_socket(connection, server_side=True), address

    publisher.get_request = accept_securely
    monkeypatch.setenv("MACROSCAPE_URL_FRED", publisher.url.replace("http", "https") + "/{id}")
    assert "certificate is not trusted" in refresh(["fred:GDPC1"])[0].message
    authority.cert_pem.write_to_path(tmp_path / "bank.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "bank.pem"))
    assert refresh(["fred:GDPC1"])[0].ok


def test_a_stale_series_and_a_shorter_one_are_warned_of(publisher, run):
    def serve(first, last):
        rows = "".join(f"{day:%Y-%m-%d},{day.day}.5\n" for day in pd.bdate_range(first, last))
        publisher.replies["SP500"] = (200, f"observation_date,SP500\n{rows}".encode(), None)
        return run("data", "refresh", "fred:SP500").err

    assert "Warning: fred:SP500: It is stale: it ends in 2024-06-28" in serve("2020", "2024-06-28")
    assert "Warning" not in serve("2020", date.today())
    assert "shorter than the series that it replaces" in serve("2023", date.today())
    assert published_table("fred:SP500")["SP500"].first == "2023-01-02"


def test_a_vintage_is_kept_only_if_it_is_the_one_asked_for(publisher, published):
    body = (published / "GDPC1.csv").read_bytes().replace(b"GDPC1", b"GDPC1_20080430")
    publisher.replies["GDPC1@2008-04-30"] = publisher.replies["GDPC1@2008-05-15"] = 200, body, None
    exact, moved = refresh(["alfred:GDPC1@2008-04-30", "alfred:GDPC1@2008-05-15"])
    assert (exact.ok, moved.ok) == (True, False)
    assert "GDPC1_20080430" in moved.message
    assert engine.load(exact.key).names == ("GDPC1_20080430",)
    assert not vintage(exact.key, today=date(2100, 1, 1)).stale


@pytest.mark.parametrize(
    "key", ["fred:../NFCI", "fred:A&id=B", "fred:", "alfred:GDPC1", "alfred:X@2999-01-01", "uss"]
)
def test_only_an_id_reaches_an_address(publisher, key):
    with pytest.raises(MacroscapeError):
        refresh([key])
    assert not publisher.asked


def test_the_addresses_are_the_publishers_unless_overridden(monkeypatch):
    for name in ADDRESSES:
        monkeypatch.delenv(f"MACROSCAPE_URL_{name.upper()}", raising=False)
    assert find_feed("fred:gdpc1").address.endswith("/graph/fredgraph.csv?id=GDPC1")
    assert find_feed("alfred:GDPC1@2008-04-30").address.endswith("GDPC1&vintage_date=2008-04-30")
    assert "/CISS/D.U2.Z0Z.4F.EC.SS_CIN.IDX?" in find_feed("ecb:CISS-U2").address


def test_a_series_is_stale_once_its_next_value_is_overdue():
    assert not vintage("fred:NFCI", today=date(2026, 7, 25)).stale
    assert vintage("fred:NFCI", today=date(2026, 9, 1)).stale


def test_a_damaged_download_is_reported_and_mended_by_a_refresh(publisher, tmp_path):
    refresh(["fred:NFCI"])
    (path,) = (tmp_path / "downloads").iterdir()
    path.write_text("{")
    assert vintage("fred:NFCI").origin == "damaged"
    with pytest.raises(MacroscapeError, match="refresh fred:NFCI"):
        engine.load("us")
    assert refresh(["fred:NFCI"])[0].ok
    assert engine.load("us").dates[-1] == pd.Period("2026Q1")
