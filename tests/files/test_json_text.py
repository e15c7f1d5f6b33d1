import json

import pytest

from bbu_controller.errors import InvalidInputError, MalformedError, TooLargeError
from bbu_controller.files.json_text import dump_json, load_json


def test_nesting_is_limited():
    assert load_json("[" * 32 + "]" * 32)
    for depth in (33, 256, 100_000):
        with pytest.raises(TooLargeError, match="32 levels"):
            load_json("[" * depth + "]" * depth)


def test_brackets_in_strings_are_not_nesting():
    document = ["\\", '"' + "[" * 99, "\\\\", "{" * 99]
    assert load_json(json.dumps(document)) == document


def test_a_flood_of_objects_is_refused():
    with pytest.raises(TooLargeError, match="1,000,000 objects"):
        load_json("[" + "{}," * 1_000_000 + "{}]")


def test_a_repeated_key_is_pointed_at():
    with pytest.raises(InvalidInputError, match="/a/1/b: "):
        load_json('{"a": [{"b": 1}, {"b": 1, "c": 2, "b": 3}]}')


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (" \n", "empty"),
        ('{\n"a": [1,]}', "line 2.*no comma"),
        ("// hello\n{}", "no comments"),
        ('{"a": "b', "ends before"),
        ("{}{}", "more text"),
        ("1" * 5000, "digits"),
    ],
)
def test_syntax_errors_name_the_cause(text, words):
    with pytest.raises(MalformedError, match=words):
        load_json(text)


def test_dumped_json_reads_back():
    document = {"a": {"b": [{"c": "é"}, [1]], "d": [], "e": {}}, "f": 1e-28}
    assert json.loads(dump_json(document)) == document
