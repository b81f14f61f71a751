import gzip
import itertools
import random
import shutil
import subprocess

import pytest

from nearkey_tools.errors import InputError
from nearkey_tools.readers.hunspell import dictionary
from nearkey_tools.readers.settings import Settings
from nearkey_tools.readers.word_lists import WordReader


@pytest.fixture
def words(save):
    """The lines of both files are parted by `|`."""

    def words(aff, dic, codec="utf-8", **settings):
        if aff is not None:
            save("a.aff", aff.replace("|", "\n").encode(codec))
        save("a.dic", dic.replace("|", "\n").encode(codec))
        return " ".join(sorted({word for word, _ in WordReader(["a.dic"], Settings(**settings)).read()}))

    return words


PLURAL = "SFX S Y 2|SFX S y ies [^aeiou]y|SFX S 0 s [^y]|"


def test_only_stems_are_read_unless_forms_are_asked_for(words, capsys):
    assert words(PLURAL, "2|city/S|car/S") == "car city"
    assert "read only the stems; --inflect" in capsys.readouterr().err
    assert words(PLURAL, "2|city/S|car/S", inflect=True) == "car cars cities city"
    assert not capsys.readouterr().err


def test_comments_and_morphology_are_no_part_of_a_word(words, capsys):
    dic = '5 # made by a script|\tA licence|# A note|big-deal po:n|cat/S po:n|a\\/b/S\t7|ad hoc|"c/o"|'
    assert words(None, dic) == "a/b ad hoc big-deal c/o cat"
    assert "no .aff file" in capsys.readouterr().err
    with pytest.raises(InputError, match=r"--inflect needs the dictionary's \.aff"):
        words(None, dic, inflect=True)


@pytest.mark.parametrize(
    ("aff", "codec", "word"),
    [
        ("SET ISO8859-2", "iso8859-2", "żółw"),
        ("SET microsoft-cp1251", "cp1251", "ёж"),
        ("SET KOI8-R\r", "koi8-r", "ёж"),
        ("# für alle", "latin-1", "Bär"),
        ("SET UTF-8", "utf-8-sig", "żółw"),
        ("SET UTF-8", "utf-16", "żółw"),
    ],
)
def test_the_affix_file_names_the_encoding(words, aff, codec, word):
    assert words(aff, f"1|{word}/A", codec) == word


@pytest.mark.parametrize(
    ("option", "flag", "flags"),
    [
        ("", "S", "TS"),
        ("FLAG long", "Sa", "aSSa"),
        ("FLAG num", "12", "1,012"),
        ("SET UTF-8|FLAG UTF-8", "ß", "öß"),
        ("FLAG long|AF 2|AF aS|AF TTSa # 2", "Sa", "2"),
    ],
)
def test_every_kind_of_flag(words, option, flag, flags):
    aff = f"{option}|SFX {flag} Y 1|SFX {flag} 0 s ."
    assert words(aff, f"2|car/{flags}|bus/{flags[:-1] or 1}", inflect=True) == "bus car cars"


@pytest.mark.parametrize(
    ("aff", "dic", "stems", "forms"),
    [
        ("FORBIDDENWORD !", "3|child/S|childs/!|kar/!S", "child", "child"),
        ("FORBIDDENWORD !", "2|kar/!S|kars", "kars", "kars"),
        ("NEEDAFFIX ?", "1|scissor/?S", "", "scissors"),
        ("NEEDAFFIX ?|SFX Z Y 1|SFX Z 0 0 .", "1|chat/?ZS", "chat", "chat chats"),
        ("ONLYINCOMPOUND c", "2|arbeit/cS|Arbeit", "Arbeit", "Arbeit"),
        (
            "CIRCUMFIX X|PFX G Y 1|PFX G 0 ge/X .|SFX T Y 1|SFX T en t/GX en",
            "1|sagen/T",
            "sagen",
            "gesagt sagen",
        ),
        ("OCONV 2|OCONV ĳ ij|OCONV ' ’", "1|'t-ĳ/S", "'t-ij", "'t-ij 't-ijs"),
        ("IGNORE -", "1|c-ar/S", "car", "car cars"),
        ("FULLSTRIP|SFX V Y 1|SFX V go went go", "1|go/V", "go", "go went"),
        ("COMPLEXPREFIXES|PFX A Y 1|PFX A 0 re/B d|PFX B Y 1|PFX B 0 un .", "1|do/A", "do", "do redo unredo"),
    ],
    ids=range(10),
)
def test_flags_say_which_are_words(words, aff, dic, stems, forms):
    assert words(PLURAL + aff, dic) == stems
    assert words(PLURAL + aff, dic, inflect=True) == forms


@pytest.mark.parametrize(
    ("aff", "cause"),
    [
        ("SET EBCDIC", "unknown encoding 'EBCDIC'"),
        ("FLAG wide", "FLAG is 'wide'"),
        ("SFX S Y 2|SFX S 0 s .", "line 1: the file ends before"),
        ("SFX S Y 2|SFX S 0 s .|SFX T Y 1", "line 3: a rule of SFX S"),
        ("SFX S 0 s .", "line 1: a heading"),
    ],
)
def test_a_bad_affix_file_names_itself(words, aff, cause):
    with pytest.raises(InputError, match=f"a.aff.*{cause}"):
        words(aff, "1|car/S")


def test_a_stem_with_too_many_forms_is_refused(words, monkeypatch):
    monkeypatch.setattr(dictionary, "MAX_FORMS", 100)
    aff = "SFX S Y 20" + "".join(f"|SFX S 0 {number}/S ." for number in range(20))
    with pytest.raises(InputError, match="line 2: 'a' has more than 100 forms"):
        words(aff, "1|a/S", inflect=True)


def test_a_packed_dictionary_finds_its_affixes(run, save):
    save("en.aff", PLURAL.replace("|", "\n"))
    run("words", "a.nk", save("en.dic.gz", gzip.compress(b"1\ncity/S\n")), "--inflect")
    assert run("near", "a.nk", "cities", "-k", 0).status == 0
    assert "name the .dic" in run("words", "a.nk", "en.aff").error


@pytest.mark.skipif(not shutil.which("hunspell"), reason="needs the hunspell program")
@pytest.mark.parametrize("seed", range(12))
def test_random_dictionaries_have_the_words_that_hunspell_accepts(words, seed):
    """Every string that is short enough is put to it."""
    rng = random.Random(seed)

    def some(flags, chance):
        return "".join(flag for flag in flags if rng.random() < chance)

    aff = "NEEDAFFIX ?|FORBIDDENWORD !|"
    for kind, flag, further in ("PFX", "P", ""), ("PFX", "Q", "S"), ("SFX", "S", "TP?"), ("SFX", "T", ""):
        aff += f"{kind} {flag} {rng.choice('YYN')} 3|"
        for _ in range(3):
            strip, add = rng.choice("000ab"), rng.choice(["a", "b", "c", "ab", "cc"])
            condition = rng.choice([".", ".", "a", "[^a]", "[bc].", "b[^c]"])
            aff += f"{kind} {flag} {strip} {add}{('/' + some(further, 0.4)).rstrip('/')} {condition}|"
    stems = rng.sample(["".join(each) for each in itertools.product("abc", repeat=3)], 9)
    dic = "9|" + "|".join(f"{stem}/Z{some('PQST', 0.6)}{some('?', 0.2)}" for stem in stems[1:])
    ours = {word for word in words(aff, f"{dic}|{stems[0]}/!|", inflect=True).split() if len(word) < 8}
    strings = ("".join(each) for size in range(1, 8) for each in itertools.product("abc", repeat=size))
    accepted = subprocess.check_output(["hunspell", "-d", "./a", "-G"], input="\n".join(strings), text=True)
    assert ours == set(accepted.split())
