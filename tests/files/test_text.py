import gzip

import pytest

from bbu_controller.errors import InvalidInputError, MalformedError, TooLargeError
from bbu_controller.files.text import decode, unpack


def test_the_limit_holds_after_gzip():
    assert unpack(gzip.compress(b"x" * 1000), 1000) == b"x" * 1000
    with pytest.raises(TooLargeError, match="1,000 bytes"):
        unpack(gzip.compress(b"x" * 1001), 1000)


def test_damaged_gzip():
    with pytest.raises(MalformedError, match="cut short"):
        unpack(gzip.compress(b"x" * 1000)[:-9])


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("Größe", "cp1252"),
        ("Москва центральная станция", "cp1251"),
        ("Думи Зунави", "cp1251"),
        ("とうきょう駅の北口", "cp932"),
    ],
)
def test_a_guessed_code_page_is_reported(word, encoding):
    notes = []
    assert decode(f"id\n{word}".encode(encoding), note=notes.append) == f"id\n{word}"
    assert notes[0].startswith(f"Line 2 is not UTF-8; read as {encoding}")


def test_a_named_encoding_beats_a_guess_but_not_a_mark():
    assert decode("Łódź".encode("cp1250"), "cp1250") == "Łódź"
    assert decode("Łódź".encode("utf-8-sig"), "cp1250") == "Łódź"


@pytest.mark.parametrize("name", ["klingon", "zlib", "punycode", "undefined", "unicode_escape"])
def test_only_character_sets_can_be_named(name):
    with pytest.raises(InvalidInputError, match="not a known"):
        decode(b"x", name)


def test_one_stray_byte_does_not_garble_utf8():
    with pytest.raises(MalformedError, match="line 2"):
        decode("Köln Zürich\n".encode() + b"\xff")


def test_binary_data_is_called_so():
    with pytest.raises(MalformedError, match="binary data"):
        decode(b"PK\x03\x04\x14\0\0\0\xff")
