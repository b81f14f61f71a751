import html
import json
import os
import re
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pytest

import nearkey
from tools.browser import CHROMIUM, OFFLINE
from tools.specimens import HOSTILE, PAGE, destroy

# Opens the report in a frame, points at the cell of one page, and notes what the report then shows.
DRIVER = """<iframe src="report.html" width="1100" height="900"></iframe><pre id="seen"></pre><script>
addEventListener("load", () => {
  const page = frames[0].document, map = page.getElementById("map"), box = map.getBoundingClientRect();
  const side = box.width / 32, x = (NUMBER % 32 + 0.4) * side, y = (Math.floor(NUMBER / 32) + 0.4) * side;
  map.dispatchEvent(new MouseEvent("mousemove", {clientX: box.left + x, clientY: box.top + y}));
  document.getElementById("seen").textContent = JSON.stringify({
    title: page.title, text: page.body.innerText, pointed: page.getElementById("pointed").textContent,
    colour: [...map.getContext("2d").getImageData(x, y, 1, 1).data],
  });
});
</script>"""


class Report(HTMLParser):
    def __init__(self):
        super().__init__()
        self.source = Path("report.html").read_text("utf-8")
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data + "|"


def test_the_page_stands_alone_and_users_text_stays_text(run, specimen):
    assert run("report", specimen, "--query", HOSTILE).status == 0
    report = Report()
    assert report.tags.count("script") == 2
    assert not {"src", "href"} & report.attributes
    assert not re.search(r"https?:|url\(|@import|\x1b", report.source)
    assert "|<script>document.title='owned'</script>\\x1b[2J|table|80|" in report.text
    for heading in "Map of the file", "Space by structure", "Tree fill", "Posting lengths", "Slice density":
        assert f"|{heading}|" in report.text
    assert "|128 to 255|1|250|'run'|" in report.text


def test_the_map_has_every_page_with_its_use(run, specimen):
    run("report", specimen)
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', Report().source)[1])
    drawn = [
        data["uses"][use][0]
        for length, use in zip(data["runs"][::2], data["runs"][1::2], strict=True)
        for _ in range(length)
    ]
    listed = [line.split("\t") for line in run("pages", specimen).out.splitlines()]
    assert drawn == [f"{owner}, {structure}, {kind}" for _, kind, owner, structure, _ in listed]


@pytest.mark.parametrize(("name", "way"), [("docs", "inverted"), ("docs", "slices"), ("words", "signature")])
def test_a_querys_strokes_are_the_pages_that_the_engine_reads(run, specimen, name, way):
    run("report", specimen, "--query", "runing", "--name", name)
    with nearkey.open(specimen) as db:
        docs, words = db.collection("docs"), db.lexicon("words")
        with db.measure() as io:
            docs.search("runing", layout=way) if name == "docs" else words.near("runing", method=way)
    figure = Report().text.split(f"|{name}: {way}|")[1].split(f"|{name}: ")[0]
    strokes = [
        (int(first), int(length)) for length, first in re.findall(r"\d+: (\d+) from page (\d+)", figure)
    ]
    assert [page for first, length in strokes for page in range(first, first + length)] == io.order
    assert len(strokes) == io.seeks


@pytest.mark.parametrize("harm", ["postings", "headers", "cut"])
def test_a_damaged_file_gets_a_report_that_shows_the_damage(run, specimen, pages, harm):
    if harm == "cut":
        os.truncate(specimen, 20 * PAGE + 5)
    else:
        destroy(specimen, *pages("--structure", harm))
    assert run("report", specimen, "--query", "run").status == 0
    assert "|Damaged pages|" in Report().text
    assert ("cut short" if harm == "cut" else "all zeros") in Report().text


def test_a_bad_query_or_an_existing_page_leaves_things_as_they_were(run, specimen, save):
    assert "(" in run("report", specimen, "--strict", "--query", "(a OR").error
    assert "--query needs" in run("report", specimen, "--query", "a", "--name", "data").error
    assert os.listdir() == [specimen]
    assert "--force" in run("report", specimen, "-o", save("mine.html", "mine")).error


@pytest.mark.skipif(
    CHROMIUM is None, reason="Chromium is not installed, so the report is not tried in a browser"
)
def test_a_browser_draws_the_damage_and_runs_nothing_from_the_file(run, save, specimen, pages, monkeypatch):
    monkeypatch.delenv("LD_PRELOAD", raising=False)  # Chromium hangs under the sanitizers
    leaf = pages("--owner", HOSTILE, "--kind", "leaf")[0]
    destroy(specimen, leaf)
    run("report", specimen, "--query", HOSTILE)
    driver = Path(save("driver.html", DRIVER.replace("NUMBER", str(leaf)))).absolute()
    flags = "--headless --no-sandbox --disable-gpu --allow-file-access-from-files --enable-logging=stderr"
    line = CHROMIUM, *flags.split(), *OFFLINE, f"--user-data-dir={driver.parent / 'profile'}", "--dump-dom"
    browser = subprocess.run(
        [*line, driver.as_uri()], capture_output=True, text=True, timeout=120, check=True
    )
    seen = json.loads(html.unescape(re.search(r'<pre id="seen">(.*?)</pre>', browser.stdout)[1]))
    assert "CONSOLE" not in browser.stderr
    assert seen["title"] == "a.nk: nearkey report"
    assert "<script>document.title='owned'</script>" in seen["text"]
    assert re.fullmatch(
        rf"Page {leaf}: <script>.*, entries, leaf; page {leaf}: it is all zeros.*", seen["pointed"]
    )
    assert seen["colour"] == [0xD8, 0x1E, 0x1E, 0xFF]
