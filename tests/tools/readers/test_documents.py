import csv
import gzip
import io
import json
import random
from pathlib import Path

import pytest

from nearkey_tools.errors import CommandError
from nearkey_tools.readers import source
from nearkey_tools.readers.documents import DocumentReader
from nearkey_tools.readers.settings import Settings

RECORDS = [
    {"id": "a-1", "title": "Café", "text": "Hot, black; strong"},
    {"id": "b-2", "title": '36" pipe', "text": "Two\nlines"},
]
ROWS = 'a-1,Café,"Hot, black; strong"\nb-2,"36"" pipe","Two\nlines"\n'
SEMICOLONS = 'a-1;Café;"Hot, black; strong"\nb-2;"36"" pipe";"Two\nlines"\n'
TABS = 'id\ttitle\ttext\na-1\tCafé\tHot, black; strong\nb-2\t36" pipe\t"Two\nlines"\n'
LINES = "".join(json.dumps(record) + "\n" for record in RECORDS)
SAVED = {
    "lines.jsonl": LINES,
    "gaps.ndjson": "\n" + LINES.replace("}\n", "}  \n\n"),
    "lines.json": LINES,
    "array.json": json.dumps(RECORDS, indent=2),
    "array.jsonl": json.dumps(RECORDS),
    "printed.json": "\n".join(json.dumps(record, indent=2) for record in RECORDS),
    "lines.txt": LINES,
    "packed.jsonl.gz": gzip.compress(LINES.encode()),
    "clean.csv": "id,title,text\n" + ROWS,
    "UPPER.CSV": " ID , Title,TEXT\n" + ROWS,
    "semicolons.csv": "id;title;text\n" + SEMICOLONS,
    "hint.csv": "sep=;\nid;title;text\n" + SEMICOLONS,
    "title.csv": "Stock, spring\n\nid,title,text\n" + ROWS,
    "padded title.csv": "Stock;;\n;;\nid;title;text\n" + SEMICOLONS + ";;\n",
    "title naming the id.csv": "Sorted by,id\nid,title,text\n" + ROWS,
    "empty rows.csv": "\nid,title,text\n,,\n  \n" + ROWS + "\n\n",
    "last comma.csv": "id,title,text,\n" + ROWS.replace('"\n', '",\n'),
    "joined.csv": "id,title,text\n" + ROWS.replace("b-2", "id,title,text\nb-2"),
    "tabs.tsv": TABS,
    "tabs.csv": TABS,
    "excel.txt": TABS.replace("\n", "\r\n").encode("utf-16"),
    "export": "id,title,text\n" + ROWS,
}


def reader_of(*paths, **settings):
    return DocumentReader(paths, Settings(**settings), Path())


def read(*paths, **settings):
    return [(document.id, document.content) for document in reader_of(*paths, **settings).read()]


@pytest.mark.parametrize("name", SAVED)
def test_every_form_gives_the_same_documents_from_a_file_or_a_pipe(save, pipe, name):
    expected = [(record["id"], record) for record in RECORDS]
    assert read(save(name, SAVED[name])) == expected
    pipe(SAVED[name])
    assert read("-") == expected


@pytest.mark.parametrize("delimiter", ",;\t|")
def test_tables_agree_with_what_the_csv_module_wrote(save, delimiter):
    rng = random.Random(delimiter)
    for _ in range(30):
        cells = ["".join(rng.choices('ab é,;\t|"\n', k=rng.randrange(12))).strip() for _ in range(20)]
        records = [{"id": str(at), "a": cells[at], "b": cells[-at]} for at in range(rng.randrange(1, 10))]
        text = io.StringIO()
        writer = csv.DictWriter(text, ["id", "a", "b"], delimiter=delimiter)
        writer.writeheader()
        writer.writerows(records)
        assert [content for _, content in read(save("random.csv", text.getvalue()))] == records


@pytest.mark.parametrize("indent", [None, 1])
def test_json_and_its_lines_are_right_wherever_the_chunks_end(save, monkeypatch, indent):
    records = [{"id": at, "text": "😀\\\n" * at, "more": [1e-7, None, {"a": -(7**at)}]} for at in range(25)]
    pieces = [json.dumps(record, indent=indent) for record in records]
    lines = [1 + at * (pieces[0].count("\n") + 1) for at in range(len(records))]
    for size in range(4, 400, 13):
        monkeypatch.setattr(source, "CHUNK_BYTES", size)
        for content in "\n".join(pieces), "[" + ",\n".join(pieces) + "]":
            found = list(reader_of(save("records.json", content)).read())
            assert [document.content for document in found] == records
            assert [document.line for document in found] == lines


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.jsonl", LINES + '{"id": "c", text}\n', "a.jsonl, line 3: not valid JSON"),
        ("a.jsonl", LINES + '{"id": "c", "text": "cut', "line 3: not valid JSON: unterminated string"),
        ("a.jsonl", LINES + '{"id": "c"\n' + LINES, "line 3: not valid JSON"),
        ("a.jsonl", LINES + '{"sku": "c"}\n', r"line 3: this record has no 'id'.*\(sku\) with --id"),
        ("a.jsonl", LINES + '{"id": null}\n', "line 3: the id .* is null"),
        ("a.jsonl", '{"id": true}', "line 1: the id .* is true"),
        ("a.jsonl", '{"id": 1.5}', "line 1: the id .* is 1.5"),
        ("a.jsonl", LINES + "17\n", "line 3: a record must be a JSON object"),
        ("a.jsonl", LINES + '{"a":' * 100_000, "line 3: this record is nested too deeply"),
        ("a.json", json.dumps(RECORDS)[:-1], "at the end of the file"),
        ("a.json", json.dumps({"data": {"items": RECORDS}}), "`--records data.items`"),
        ("a.json", '["one", "two"]', "--auto-id"),
        ("a.csv", "sku,text\n1,a\n", "line 1: no column is named 'id' in 'sku, text'.*--id"),
        ("a.csv", "id,title,text\n" + ROWS + "c,d,e,f\n", "line 5: this row has 4 cells"),
        ("a.csv", "id,title,text\n" + ROWS + "c,d\n", "line 5: .*--short-rows"),
        ("a.csv", 'id,text\n1,"open\n2,b\n', "line 2: a quote .*--no-quotes"),
        ("a.csv", "id,text\n1,a\n,b\n", "line 3: the id .* is empty"),
    ],
    ids=range(17),
)
def test_a_bad_record_names_its_file_its_line_and_the_way_out(save, name, content, message):
    with pytest.raises(CommandError, match=message):
        read(save(name, content))


@pytest.mark.parametrize(
    ("name", "content", "settings", "expected"),
    [
        ("a.csv", "SKU,text\n007,a\n", {"id_field": "sku"}, [("007", {"sku": "007", "text": "a"})]),
        ("a.csv", "text\na\n", {"auto_id": True}, [("a.csv:1", {"text": "a"})]),
        ("a.csv", "id,text\n1\n", {"short_rows": True}, [("1", {"id": "1", "text": ""})]),
        ("a.csv", 'id,text\n1,"a\n', {"quotes": False}, [("1", {"id": "1", "text": '"a'})]),
        ("a.csv", "id:text\n1:a\n", {"delimiter": ":"}, [("1", {"id": "1", "text": "a"})]),
        ("a.csv", "id,a,A,\n1,b,c,d\n", {}, [("1", {"id": "1", "a": "b", "a_3": "c", "column_4": "d"})]),
        ("a.tsv", 'id\ttext\n1\t"So" it is\n', {}, [("1", {"id": "1", "text": '"So" it is'})]),
        ("a", "text\na, b\n", {"format": "tsv", "auto_id": True}, [("a:1", {"text": "a, b"})]),
        ("a.json", '// note\n{"ID": 7.0, "n": NaN}', {"skip": 1}, [("7", {"ID": 7.0, "n": None})]),
        ("a.json", '{"n": 1, "a": {"b": [{"id": 1}]}}', {"records": "a.b"}, [("1", {"id": 1})]),
        ("a.json", '{"x": "one", "y": {"a": 1}}', {"records": "."}, [("x", "one"), ("y", {"a": 1})]),
        ("a.txt", "one\n\n two\n", {"format": "lines"}, [("a.txt:1", "one"), ("a.txt:3", "two")]),
        ("a.txt", "Ego, id, superego\nare his.\n", {}, [("a.txt", "Ego, id, superego\nare his.\n")]),
    ],
    ids=range(13),
)
def test_options_settle_what_a_file_leaves_open(save, name, content, settings, expected):
    assert read(save(name, content), **settings) == expected


def test_a_folder_gives_its_text_and_markdown_and_tells_of_the_rest(save, capsys):
    for name in "b.md", "deep/a.TXT", "README", ".hidden.md", ".git/c.txt", "d.py":
        save(f"notes/{name}", name)
    save("notes/old.txt.gz", gzip.compress(b"old"))
    save("notes/program", b"\x7fELF\0\0")
    assert dict(read("notes")) == {
        "notes/README": "README",
        "notes/b.md": "b.md",
        "notes/old.txt.gz": "old",
        "notes/deep/a.TXT": "deep/a.TXT",
    }
    assert "passed over 2 other files" in capsys.readouterr().err
    assert read("notes", globs=("*.py",)) == [("notes/d.py", "d.py")]


def test_a_file_has_one_id_however_its_path_is_typed(save, tmp_path):
    save("notes/a.md", "text")
    for path in "notes", "./notes/", "notes/../notes/a.md", str(tmp_path / "notes"):
        assert read(path) == [("notes/a.md", "text")]


def test_in_a_folder_the_code_page_is_only_for_files_that_need_it(save):
    save("notes/new.txt", "café")
    save("notes/old.txt", "café".encode("cp1252"))
    assert [text for _, text in read("notes", encoding="cp1252")] == ["café", "café"]


def test_ids_made_for_a_pipe_follow_the_content(pipe):
    ids = []
    for content in "one\n", "two\n", "\none\n":
        pipe(content)
        ids += dict(read("-", format="lines"))
    assert ids[0] == ids[2] != ids[1]


def test_only_a_files_own_lost_numbers_are_outdated(save):
    reader = reader_of(save("a.txt", "one\n\nthree\n"), format="lines")
    list(reader.read())
    ids = ["a.txt:1", "a.txt:2", "a.txt:3", "a.txt:4", "a.txt:04", "a.txt:x", "a.txt", "b.txt:2"]
    assert list(filter(reader.is_outdated, ids)) == ["a.txt:2", "a.txt:4"]


def test_an_empty_source_is_reported(save, capsys):
    assert read(save("a.csv", "id,text\n"), save("b.jsonl", "")) == []
    assert capsys.readouterr().err.count("has no documents") == 2


def test_a_table_may_have_no_header(save, capsys):
    path = save("a.csv", "1,Keyboard\n2,Mouse\n")
    with pytest.raises(CommandError, match="pass --no-header if this row is data"):
        read(path)
    assert len(read(path, auto_id=True)) == 1
    assert "pass --no-header if it is data" in capsys.readouterr().err
    assert read(path, header=False)[0] == ("a.csv:1", {"column_1": "1", "column_2": "Keyboard"})
    assert read(path, header=False, id_field="1", omitted=("1",))[1] == ("2", {"column_2": "Mouse"})


@pytest.mark.parametrize("delimiter", "\t,")
def test_rows_that_stray_quotes_join_are_reported(save, capsys, delimiter):
    path = save("a.tsv", 'id|title\n1|"Heat\n2|Nails 9"\n'.replace("|", delimiter))
    read(path)
    assert (
        "line 2: quotes make one row of this line and those up to 3; pass --no-quotes"
        in capsys.readouterr().err
    )
    assert [content["title"] for _, content in read(path, quotes=False)] == ['"Heat', 'Nails 9"']
    read(save("b.tsv", TABS))
    assert not capsys.readouterr().err
