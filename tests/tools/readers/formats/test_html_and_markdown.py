import pytest

from nearkey_tools.errors import InputError
from tools.saved_files import document, documents


@pytest.mark.parametrize(
    ("html", "text"),
    [
        ("<p>Caf&eacute; <b>au</b>\n  l<i>ait</i> &lt;b&gt; &#150; &check;</p>", "Café au lait <b> – ✓"),
        ("<ul><li>one<li>two</ul>three<br>four<table><tr><td>a<td>b</table>", "one\ntwo\nthree\nfour\na b"),
        ("<script>if (a<b) x('</p>')</script><style>p {}</style><!-- no -->yes", "yes"),
        ("<nav>Home</nav><p hidden>a</p><p style='display: none'>b</p><svg><title>c</title></svg>d", "d"),
        ("<div>Site</div><div role=main>Story<a class=headerlink>¶</a></div>Imprint", "Story"),
        ("<main></main><p>Filled in elsewhere", "Filled in elsewhere"),
        ("<pre>a = 1\nb = 2</pre>Silben&shy;trennung&nbsp;hier", "a = 1\nb = 2\nSilbentrennung hier"),
        ("<html><body>in</body></html> after", "in\nafter"),
        ("<b>" * 1000 + "deep", "deep"),
        ("", ""),
    ],
    ids=range(10),
)
def test_a_page_gives_the_text_that_a_reader_sees(save, html, text):
    assert document(save("a.html", html)) == {"text": text, "file": "a"}


def test_the_title_and_the_description_are_fields(save):
    page = '<title>A &amp;\n B</title><meta name="Description" content="Of A"><h1>Top</h1>'
    assert document(save("a.html", page)) == {
        "title": "A & B",
        "description": "Of A",
        "text": "Top",
        "file": "a",
    }
    assert document(save("a.html", "<h1>One <b>top</b></h1><h1>Two</h1>"))["title"] == "One top"


@pytest.mark.parametrize(
    ("declaration", "encoding", "text"),
    [
        ('<meta charset="windows-1251">', "cp1251", "привет"),
        ('<meta http-equiv="Content-Type" content="text/html; charset=iso-8859-1">', "cp1252", "“café” €"),
        ('<?xml version="1.0" encoding="gb2312"?>', "gbk", "朱镕基"),
        ('<meta charset="iso-8859-1">', "utf-8", "café"),
        ('<meta charset="utf-8">', "utf-16", "café"),
        ('<meta charset="utf-16">', "utf-8", "plain"),
    ],
)
def test_a_page_is_read_in_the_encoding_that_it_has(save, declaration, encoding, text):
    assert document(save("a.html", f"{declaration}<p>{text}</p>".encode(encoding)))["text"] == text


def test_a_page_that_cannot_be_read_says_why(save):
    with pytest.raises(InputError, match="--encoding cp1252"):
        documents(save("a.html", "<p>café au lait</p>".encode("cp1252")))
    with pytest.raises(InputError, match="nested"):
        documents(save("a.html", "<div>" * 100_000))


@pytest.mark.parametrize(
    ("markdown", "fields"),
    [
        (
            "---\ntitle: Trip\ntags: [a, no]\n---\n# Day\n",
            {"title": "Trip", "tags": ["a", "no"], "text": "# Day"},
        ),
        (
            "---\nTitle: 1984\nn: 2\nzip: 010\nok: true\n---\n",
            {"title": "1984", "n": 2, "zip": "010", "ok": True},
        ),
        ("---\r\ndate: 2026-01-05\r\nat: 12:30\r\n---\r\n", {"date": "2026-01-05", "at": "12:30"}),
        ('+++\ntitle = "T"\ndate = 2026-01-05\n+++\nx', {"title": "T", "date": "2026-01-05", "text": "x"}),
        ("---\ntext: a\n---\nb", {"front_text": "a", "text": "b"}),
        ("---\n---\nb", {"text": "b"}),
        ("```\n# code\n```\n# The *big* `one`\nx", {"title": "The big one", "text": "```\n# code\n```\nx"}),
        ("Plans\n=====\n\nx", {"title": "Plans", "text": "x"}),
        ("---\nA rule above.\n\n---\nx", {"text": "---\nA rule above.\n\n---\nx"}),
    ],
    ids=range(9),
)
def test_markdown_has_its_title_and_front_matter_as_fields(save, markdown, fields):
    assert document(save("a.md", markdown), format="markdown") == {"text": "", "file": "a"} | fields
    assert document("a.md") == markdown.replace("\r", "")


@pytest.mark.parametrize(
    "line", ["title: a: b", "b: *a", "b: !!python/name:os.getcwd ''", "b:\n" + "- " * 999], ids=range(4)
)
def test_bad_front_matter_is_named(save, line):
    with pytest.raises(InputError, match=r"a.md, line [23]: the front matter.*--format text"):
        documents(save("a.md", f"---\na: &a 1\n{line}\n---\n"), format="markdown")


def test_a_note_can_name_its_own_id(save):
    save("notes/a.md", "---\nslug: trip\n---\n"), save("notes/b.md", "x")
    assert list(documents("notes", format="markdown", id_field="slug")) == ["trip", "notes/b.md"]
