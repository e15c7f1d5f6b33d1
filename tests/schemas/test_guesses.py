"""A request body has no terminal to which a guess could be reported."""

import json

import pytest

from tests.api.client import Remote, problem
from tests.pool.examples import task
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


def test_a_route_whose_answer_has_no_warnings_refuses_to_guess(server):
    pool = Remote(server).create()

    def post(route, document, kind="application/json"):
        body = json.dumps(document, ensure_ascii=False).encode("cp1250")
        return server.http.post(route, content=body, headers={"Content-Type": kind})

    for route, document in (
        (
            "/v1/verify",
            {"scenario": example({"/tasks/0/id": "Łódź"}), "decision": {"accepted": []}},
        ),
        (f"{pool.url}/rrhs/rrh-1/tasks", {"tasks": [task(1, id="Łódź")]}),
    ):
        assert "charset" in problem(post(route, document), 400, "malformed")["detail"]
        problem(
            post(route, document, "application/json; charset=iso"), 415, "unsupported_media_type"
        )
        assert pool.every("/tasks") == []
        assert post(route, document, "application/json; charset=windows-1250").is_success
    assert [status["id"] for status in pool.every("/tasks")] == ["Łódź"]
