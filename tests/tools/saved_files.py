"""Files in each format, written by other programs than those that read them where there are any."""

import io
import sqlite3
import zipfile
from contextlib import closing
from email.message import EmailMessage
from pathlib import Path

from nearkey_tools.readers.documents import DocumentReader
from nearkey_tools.readers.settings import Settings


def documents(*paths, **settings):
    return {each.id: each.content for each in DocumentReader(paths, Settings(**settings), Path()).read()}


def document(path, **settings):
    (content,) = documents(path, **settings).values()
    return content


def message(text, html=None, charset="utf-8", cte=None, **headers):
    mail = EmailMessage()
    for name, value in ({"From": "Ann <ann@example.org>"} | headers).items():
        mail[name] = value
    if text is not None:
        mail.set_content(text, charset=charset, cte=cte)
    if html is not None:
        (mail.set_content if text is None else mail.add_alternative)(html, subtype="html")
    return mail


def mbox(*messages):
    return b"".join(b"From ann Mon Jan  5 10:00:00 2026\n" + bytes(each) + b"\n" for each in messages)


def docx(*paragraphs, edit=lambda document: None):
    import docx

    written, data = docx.Document(), io.BytesIO()
    written.core_properties.author = ""
    for paragraph in paragraphs:
        written.add_paragraph(paragraph)
    edit(written)
    written.save(data)
    return data.getvalue()


def xlsx(**sheets):
    import xlsxwriter

    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return data.getvalue()


def pdf(*pages, title=None, password=None):
    """A page is its text, or None for a picture."""
    from fpdf import FPDF
    from PIL import Image

    written = FPDF()
    written.set_font("helvetica")
    if title:
        written.set_title(title)
    if password:
        written.set_encryption("owner", password)
    for page in pages:
        written.add_page()
        written.image(Image.new("L", (9, 9))) if page is None else written.multi_cell(0, 5, page)
    return bytes(written.output())


def parquet(**columns):
    import pyarrow.parquet

    data = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table(columns), data, compression="zstd")
    return data.getvalue()


def sqlite(script):
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(script)
        return connection.serialize()


def archive(parts, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as written:
        for name, content in parts.items():
            written.writestr(name, content)
    return data.getvalue()


def edited(data, part, old, new):
    """An archive with something replaced in one of its parts."""
    with zipfile.ZipFile(io.BytesIO(data)) as opened:
        parts = {name: opened.read(name) for name in opened.namelist()}
    assert old in parts[part]
    return archive(parts | {part: parts[part].replace(old, new, 1)})
