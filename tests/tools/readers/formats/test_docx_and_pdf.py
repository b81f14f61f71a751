import zlib

import pytest

from nearkey_tools.errors import InputError
from tools import saved_files as saved
from tools.saved_files import document, documents


def test_a_word_document_gives_its_title_and_all_its_text(save):
    def edit(written):
        written.add_heading("The plan", 0)
        runs = written.add_paragraph("Un")
        runs.add_run("broken\tword").bold = True
        for cell, text in zip(written.add_table(1, 2).rows[0].cells, "ab", strict=True):
            cell.text = text
        written.sections[0].footer.paragraphs[0].text = "Draft"
        written.core_properties.author = "Ann"

    assert document(save("a.docx", saved.docx(edit=edit))) == {
        "title": "The plan",
        "author": "Ann",
        "text": "The plan\nUnbroken word\na\nb\nDraft",
        "file": "a",
    }


def test_tracked_changes_are_accepted_and_a_text_box_is_read_once(save):
    box = "<w:txbxContent><w:p><w:r><w:t>Box</w:t></w:r></w:p></w:txbxContent>"
    body = (
        "<w:body><w:p><w:ins><w:r><w:t>new</w:t></w:r></w:ins><w:del><w:r><w:delText>old</w:delText></w:r></w:del>"
        f"<w:r><w:instrText>PAGE</w:instrText><mc:Choice>{box}</mc:Choice><mc:Fallback>{box}</mc:Fallback></w:r></w:p>"
    )
    data = saved.edited(saved.docx(), "word/document.xml", b"<w:body>", body.encode())
    assert document(save("a.docx", data))["text"] == "new\nBox"


def test_a_word_document_may_define_no_entities(save):
    data = saved.edited(
        saved.docx("a"), "word/document.xml", b"<w:doc", b'<!DOCTYPE a [<!ENTITY b "c">]><w:doc'
    )
    with pytest.raises(InputError, match="DOCTYPE"):
        documents(save("a.docx", data))


def test_a_pdf_gives_its_title_and_pages_and_tells_of_scanned_ones(save, capsys):
    data = saved.pdf("One café", None, "Two", title="Menü")
    assert document(save("a.pdf", data)) == {"title": "Menü", "text": "One café\n\nTwo", "file": "a"}
    assert "left out 1 page with pictures" in capsys.readouterr().err


def test_a_scanned_or_locked_pdf_is_refused(save):
    with pytest.raises(InputError, match=r"a.pdf: .*no text layer.*OCR"):
        documents(save("a.pdf", saved.pdf(None, title="Scan")))
    with pytest.raises(InputError, match="password"):
        documents(save("a.pdf", saved.pdf("secret", password="x")))


def test_a_pdf_that_unpacks_past_the_limit_is_refused(save):
    packer = zlib.compressobj(9)
    first, block = (packer.compress(b" " * (1 << 20)) + packer.flush(zlib.Z_FULL_FLUSH) for _ in range(2))
    stream = first + block * 900
    data = (
        b"%%PDF-1.4\n1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj\n"
        b"2 0 obj<</Type/Pages/Kids[3 0 R]/Count 1>>endobj\n"
        b"3 0 obj<</Type/Page/Parent 2 0 R/Contents 4 0 R>>endobj\n"
        b"4 0 obj<</Filter/FlateDecode/Length %d>>stream\n%b\nendstream endobj\ntrailer<</Root 1 0 R>>\n"
    )
    with pytest.raises(InputError, match="past the limit"):
        documents(save("a.pdf", data % (len(stream), stream)))
