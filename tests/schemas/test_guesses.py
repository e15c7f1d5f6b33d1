"""A request body has no terminal to which a guess could be reported."""

import json

import pytest

from tests.schemas.documents import example


@pytest.mark.parametrize("route", ["/v1/solve", "/v1/bound"])
def test_the_answer_warns_of_a_guessed_code_page(server, route):
    body = json.dumps(example({"/tasks/0/id": "tâche"}), ensure_ascii=False).encode("cp1252")

    def warnings(kind):
        answer = server.http.post(route, content=body, headers={"Content-Type": kind})
        return answer.json()["warnings"]

    (warning,) = warnings("application/json")
    assert 'read as cp1252, which gives "tâche"' in warning
    assert warnings("application/json; charset=windows-1252") == []
