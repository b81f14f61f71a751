import mailbox
from contextlib import closing

import pytest

from nearkey_tools.errors import InputError
from tools.saved_files import document, documents, mbox, message


def test_headers_and_attachments_are_fields(save):
    subject = "Grüße aus Köln, " * 8 + "und mehr"
    mail = message("Plain", "<p>Rich</p>", Subject=subject, To="Jörg <j@example.org>")
    mail["Date"] = "Mon, 05 Jan 2026 10:00:00 +0100"
    mail.add_attachment(b"\0" * 99, "application", "pdf", filename="Überweisung.pdf")
    expected = {
        "subject": subject,
        "from": "Ann <ann@example.org>",
        "to": "Jörg <j@example.org>",
        "date": "2026-01-05T10:00:00+01:00",
        "attachments": ["Überweisung.pdf"],
        "text": "Plain",
        "file": "a",
    }
    for data in bytes(mail), bytes(mail).replace(b"\n", b"\r\n"), bytes(mail).decode().encode("utf-16"):
        assert document(save("a.eml", data)) == expected


@pytest.mark.parametrize("cte", ["8bit", "base64", "quoted-printable"])
def test_each_message_of_a_mailbox_has_its_own_encoding(cte):
    texts = {"utf-8": "Überweisung", "koi8-r": "привет", "latin-1": "café\n\nFrom here on\nTo: you"}
    with closing(mailbox.mbox("Inbox")) as box:
        for charset, text in texts.items():
            box.add(message(text, charset=charset, cte=cte))
    found = documents("Inbox")
    assert list(found) == ["Inbox:1", "Inbox:2", "Inbox:3"]
    assert [each["text"] for each in found.values()] == list(texts.values())


def test_a_from_in_the_text_starts_no_message(save):
    text = "Hello\n\nFrom Monday at 10:30 on\nwe are closed."
    assert document(save("a.mbox", mbox(message(text))))["text"] == text


def test_a_page_and_a_forwarded_message_give_their_text(save):
    mail = message(None, "<p>Caf&eacute;</p>")
    mail.add_attachment(message("Inner", Subject="Old"))
    assert document(save("a.eml", bytes(mail)))["text"] == "Café\n\nOld\n\nInner"


@pytest.mark.parametrize(("name", "body"), [("Base64 ", "SGVsbG8h"), ("base64", "SGVsbG8hI")])
def test_untidy_base64_is_decoded_all_the_same(save, name, body):
    assert document(save("a.eml", f"Content-Transfer-Encoding: {name}\n\n{body}\n"))["text"] == "Hello!"


def test_what_a_message_declares_wrongly_or_not_at_all(save, capsys):
    lying = "Subject: Grüße\nDate: soon\nContent-Type: text/plain; charset=us-ascii\n\ncafé"
    expected = {"subject": "Grüße", "date": "soon", "text": "café", "file": "a"}
    assert document(save("a.eml", lying)) == expected
    with pytest.raises(InputError, match="--encoding cp1252"):
        documents(save("a.eml", lying.encode("cp1252")))
    assert document("a.eml", encoding="cp1252") == expected
    assert document(save("a.eml", b"Content-Type: text/plain; charset=utf-8\n\na\xffb"))["text"] == "a\ufffdb"
    assert "is not the utf-8 that it declares" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.eml", "Just a note\n", "not mail"),
        ("a.mbox", "Subject: one\n\ntext\n", "line 1: a mailbox starts with"),
        ("a.eml", "Content-Type: message/rfc822\n\n" * 2000, "parts within parts"),
    ],
    ids=range(3),
)
def test_what_is_not_mail_is_refused(save, name, content, cause):
    with pytest.raises(InputError, match=cause):
        documents(save(name, content))
