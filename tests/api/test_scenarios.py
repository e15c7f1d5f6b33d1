"""The routes that store nothing, and the bodies that they take or refuse."""

import gzip
import json
import re
import socket

import pytest

from bbu_controller import cases
from bbu_controller.deciding import decide
from bbu_controller.files.text import MAX_BYTES
from bbu_controller.schemas.scenario import EXAMPLE
from tests.api.client import problem

TEXT = json.dumps(EXAMPLE)


def post(server, content, kind="application/json", **headers):
    return server.http.post("/v1/solve", content=content, headers={"Content-Type": kind, **headers})


def test_solve_verify_and_bound_agree_with_each_other_and_with_the_library(server):
    case = cases.load("paper-30-t20")
    scenario = case.model_dump()
    decision = server.http.post("/v1/solve", json=scenario).json()
    assert decision["accepted"] == decide(case).model_dump()["accepted"]
    bound = server.http.post("/v1/bound", json=scenario).json()
    assert len(decision["accepted"]) <= bound["accepted_upper_bound"] < 30

    asked = {"scenario": scenario, "decision": decision}
    assert server.http.post("/v1/verify", json=asked).json()["valid"]
    decision["accepted"][0]["cpu_hz"] /= 2
    (violation,) = server.http.post("/v1/verify", json=asked).json()["violations"]
    assert (violation["kind"], violation["id"]) == ("deadline", decision["accepted"][0]["task"])


def test_a_body_may_be_gzipped_or_in_any_declared_or_evident_encoding(server):
    text = TEXT.replace("task-1", "Łódź")
    for response in (
        post(server, text.encode("utf-8-sig")),
        post(server, text.encode("utf-16")),
        post(server, text.encode("cp1250"), "application/json; charset=windows-1250"),
        post(server, gzip.compress(text.encode()), **{"Content-Encoding": "gzip"}),
        post(server, iter([text[:50].encode(), text[50:].encode()])),
    ):
        assert response.json()["accepted"][0]["task"] == "Łódź"


@pytest.mark.parametrize("value", ["NaN", "Infinity", "1e999", "true", '"40"', "null"])
def test_only_a_finite_number_is_a_number(server, value):
    response = post(server, TEXT.replace('"deadline_ms": 40', f'"deadline_ms": {value}'))
    assert problem(response, 422, "invalid_input")["errors"][0]["pointer"] == "/tasks/0/deadline_ms"


def test_what_is_not_json_is_refused(server):
    assert "line 1" in problem(post(server, TEXT[:-1]), 400, "malformed")["detail"]
    problem(post(server, b""), 400, "malformed")
    problem(post(server, TEXT, **{"Content-Encoding": "br"}), 415, "unsupported_media_type")
    problem(post(server, TEXT, "application/json; charset=punycode"), 415, "unsupported_media_type")


def test_an_option_that_a_method_cannot_honour_is_named(server):
    response = post(server, json.dumps(EXAMPLE | {"options": {"method": "dto", "task_value_w": 1}}))
    assert problem(response, 422, "unsupported")["errors"][0]["pointer"] == "/options/task_value_w"


def test_each_limit_of_size_is_named(server):
    many_tasks = json.dumps(EXAMPLE | {"tasks": EXAMPLE["tasks"] * 2001})
    for content, limit in (
        ("[" * 100_000, "32 levels"),
        (gzip.compress(b" " * 2**20) * 129, f"{MAX_BYTES:,}"),
        (many_tasks, "2,000"),
    ):
        assert limit in json.dumps(problem(post(server, content), 413, "too_large"))


def test_a_body_that_is_announced_as_too_large_is_refused_unread(server):
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as client:
        head = f"POST /v1/solve HTTP/1.1\r\nHost: localhost\r\nContent-Length: {MAX_BYTES + 1}"
        client.sendall(f"{head}\r\n\r\n".encode())
        assert client.recv(12) == b"HTTP/1.1 413"


def test_unknown_routes_and_methods_get_problem_documents(server):
    problem(server.http.get("/v1/solve/"), 404, "not_found")
    problem(server.http.get("/static/missing.js"), 404, "not_found")
    problem(server.http.get("/v1/solve"), 405, "method_not_allowed")
    assert server.http.post("/v1/pools/city").headers["allow"] == "GET, HEAD, PUT, DELETE"
    assert server.http.post("/static/api.js").headers["allow"] == "GET, HEAD"


def test_the_docs_load_nothing_from_another_host(server):
    links = re.findall(r'(?:src|href)="([^"]+)"', server.http.get("/docs").text)
    assert len(links) >= 2
    assert all(link.startswith("/") and server.http.get(link).is_success for link in links)
