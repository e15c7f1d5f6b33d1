"""The busiest routes answer alike with and without the framework's router."""

import asyncio

import httpx

from bbu_controller.api import fast_path
from bbu_controller.api.app import create_app
from bbu_controller.api.service import Service
from bbu_controller.settings import Settings
from tests.pool.examples import channel, task
from tests.pool.local import Local

TOKEN = "a-token-of-sixteen"
REQUESTS = [
    ("pool/rrhs/rrh-1/csi", {"csi": [channel(1)]}, {}),
    ("pool/rrhs/rrh-1/csi", {"csi": 1}, {}),
    ("pool/rrhs/rrh-1/csi", {"csi": []}, {"Authorization": "Bearer unknown"}),
    ("pool/rrhs/rrh-1/tasks", {"tasks": [task(1)]}, {}),
    ("pool/rrhs/a/csi/tasks", {"tasks": []}, {}),
    ("pool/rrhs//csi", {"csi": []}, {}),
    ("pool/rrhs/%01/csi", {"csi": []}, {}),
    ("pool/nodes/edge/capacity", {"cpu_hz": 1}, {}),
    ("pool/offload", {"now_ms": -1}, {"Idempotency-Key": "k"}),
    ("pool/offload", {}, {"Idempotency-Key": "k" * 256}),
    ("pool/offload", {}, {"Idempotency-Key": ""}),
    ("other/offload", {}, {}),
    (f"{'p' * 200}/offload", {}, {}),
]


def test_the_answers_are_the_routers(database, monkeypatch):
    async def answers():
        service = Service(Settings(tokens=f"admin={TOKEN}"), database)
        service.readiness.warm_up()
        headers = {"Authorization": f"Bearer {TOKEN}", "X-Request-ID": "same"}
        transport = httpx.ASGITransport(create_app(service))
        async with httpx.AsyncClient(transport=transport, headers=headers) as http:
            return [
                (answer.status_code, answer.headers, answer.text)
                for path, body, own in REQUESTS
                for url in [f"http://localhost/v1/pools/{path}"]
                for answer in [await http.post(url, json=body, headers=own)]
            ]

    Local(database).put()
    direct = asyncio.run(answers())
    monkeypatch.setattr(fast_path, "_ROUTES", [])
    assert direct == asyncio.run(answers())
    assert {status for status, *_ in direct} == {200, 401, 404, 422}
