import json
import signal
import socket
import subprocess
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import pytest

import nearkey
from tools import browser

MARKUP = "<img src=x onerror=\"document.title='owned'\"></h3><script>document.title='owned'</script>"
PRODUCTS = {
    "k": {"title": "🚀 Wireless keyboard", "text": "Quiet keys", "brand": "Acme", "price": 49.9},
    "w": {"title": "Wired keyboard", "text": "Loud\0keys", "brand": "Bolt", "price": 20},
    MARKUP: {"title": f"{MARKUP} lamp", "text": f"lamp {MARKUP}", "brand": MARKUP, "price": 2**53 + 1},
    **{f"c{at}": {"title": f"Cable {at}", "brand": "Acme", "price": at} for at in range(12)},
}


@pytest.fixture
def preview(program):
    with nearkey.open("a.nk") as db:
        db.collection("shop", filterable=["brand", "price"]).update(PRODUCTS)
    pipes = dict.fromkeys(["stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*program, "preview", "a.nk", "--port", "0"], text=True, **pipes) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.send_signal(signal.SIGTERM)
        assert len(process.stderr.read().splitlines()) == 1


@pytest.fixture
def request_(preview):
    def request(path, method="GET", **headers):
        with closing(HTTPConnection(urlsplit(preview).netloc)) as connection:
            connection.request(method, path, headers=headers)
            response = connection.getresponse()
            return response.status, response.read()

    return request


def test_it_answers_only_to_its_own_name_and_only_reads(preview, request_):
    before = Path("a.nk").read_bytes()
    assert urlsplit(preview).hostname == "127.0.0.1"
    assert request_("/", Host="localhost:9")[0] == request_("/search?q=a")[0] == 200
    for host in "example.org", "localhost.example.org", "127.0.0.1.example.org:80", "":
        assert request_("/search", Host=host)[0] == request_("/", Host=host)[0] == 403
    assert request_("/search", "POST")[0] == 501
    assert request_("/../a.nk")[0] == request_("/server.py")[0] == 404
    for query in "offset=-1", "offset=x", "field=brand", "field=brand&value={", "field=a&value={}":
        assert request_(f"/search?{query}")[0] == 400
    assert Path("a.nk").read_bytes() == before


def test_answers_are_exact_and_follow_the_file(request_):
    def answer(**query):
        return json.loads(request_(f"/search?{urlencode(query)}")[1])

    assert [hit["id"] for hit in answer(field="price", value=2**53 + 1)["hits"]] == [MARKUP]
    assert answer(q="loud")["hits"][0]["snippet"] == ["", "Loud", " keys"]
    with nearkey.open("a.nk") as db:
        db.collection("shop").put("note", "A keyboard tray")
    assert answer(q="keyb")["total"] == 3


def test_a_port_that_is_taken_is_named(run, save):
    run("index", "a.nk", save("a.txt", "text"))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "pass another --port" in run("preview", "a.nk", "--port", taken.getsockname()[1]).error


@pytest.mark.skipif(browser.CHROMIUM is None, reason="Chromium is not installed")
def test_a_browser_searches_at_each_keystroke_and_shows_stored_text_as_text(preview, tmp_path):
    with browser.opened(preview, tmp_path / "profile") as tab:
        assert tab.texts("#status")[0].startswith("15 matches in ")
        assert (tab.texts("h2"), len(tab.texts("li"))) == (["brand"], 10)
        assert f"{MARKUP} lamp" in tab.texts("h3")
        assert MARKUP in tab.texts(".label")
        tab.click("#next")
        assert len(tab.texts("li")) == 5

        tab.value("box.focus()")
        tab.type("kyebo")
        assert sorted(tab.texts("h3")) == ["Wired keyboard", "🚀 Wireless keyboard"]
        assert all(text.startswith("keybo") for text in tab.texts("h3 mark"))
        assert len(tab.texts("h3 mark")) == 2
        tab.value("order.value = '-price'; order.onchange()")
        tab.settle()
        assert tab.texts("h3") == ["🚀 Wireless keyboard", "Wired keyboard"]

        tab.click("label[title=Bolt] input")
        assert tab.texts("h3") == ["Wired keyboard"]
        assert tab.texts("label") == ["Acme1", "Bolt1"]
        tab.click("label[title=Acme] input")
        assert tab.texts("#status")[0].startswith("2 matches")

        assert (tab.value("document.title"), tab.texts("img")) == ("shop: nearkey preview", [])
        kinds = {event["method"] for event in tab.events}
        assert not kinds & {"Log.entryAdded", "Runtime.exceptionThrown"}
        asked = [event["params"]["request"]["url"] for event in tab.events if "request" in event["params"]]
        assert asked and all(url.startswith((preview, "data:")) for url in asked)
