"""A pool on a live service, driven as its users would."""

import itertools
import json
from contextlib import contextmanager
from urllib.parse import quote

from bbu_controller import cases
from tests.pool.examples import channel, network, task

_NUMBERS = itertools.count()


def problem(response, status, code):
    """Check that the response is this problem document, and return it."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert (response.json()["status"], response.json()["code"]) == (status, code)
    return response.json()


class Remote:
    """`send` returns the response. The other methods insist on success, and return its JSON."""

    def __init__(self, server, name=None, token=None):
        self.server, self.name = server, name or f"pool-{next(_NUMBERS)}"
        self.url = f"/v1/pools/{quote(self.name, safe='')}"
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}

    def send(self, method, path="", body=None, headers=None, **params):
        headers = self.headers | (headers or {})
        http = self.server.http
        return http.request(method, self.url + path, json=body, headers=headers, params=params)

    def call(self, method, path="", body=None, headers=None, **params):
        response = self.send(method, path, body, headers, **params)
        assert response.is_success, response.text
        return response.json() if response.content else None

    def get(self, path="", **params):
        return self.call("GET", path, **params)

    def post(self, path, **body):
        return self.call("POST", path, body or None)

    def create(self, **config):
        self.call("PUT", body={"network": network(), "clock": "simulated"} | config)
        return self

    def submit(self, *numbers, rrh="rrh-1", **fields):
        """Report a channel and a task for each of these UEs."""
        self.post(f"/rrhs/{rrh}/csi", csi=[channel(n) for n in numbers])
        return self.post(f"/rrhs/{rrh}/tasks", tasks=[task(n, **fields) for n in numbers])

    def load(self, name):
        """Create the pool from a shipped case, report all of it, and return its Scenario."""
        scenario = cases.load(name).model_dump()
        self.create(network=scenario["network"])
        for rrh, kind in itertools.product(scenario["network"]["rrhs"], ("csi", "tasks")):
            own = [dict(item) for item in scenario[kind] if item["rrh"] == rrh["id"]]
            for item in own:
                del item["rrh"]
            self.post(f"/rrhs/{rrh['id']}/{kind}", **{kind: own})
        return scenario

    def every(self, path, **params):
        """Return the items of all pages."""
        items = []
        while True:
            page = self.get(path, **params)
            items += page["items"]
            if "next_cursor" not in page:
                return items
            params["cursor"] = page["next_cursor"]

    @contextmanager
    def events(self, after=None, **params):
        """Yield an iterator over (name, id, data)."""
        headers = self.headers | ({} if after is None else {"Last-Event-ID": str(after)})
        url = f"{self.url}/events"
        with self.server.http.stream("GET", url, headers=headers, params=params) as response:
            assert response.headers["content-type"].startswith("text/event-stream")
            yield _parse(response.iter_lines())


def _parse(lines):
    fields, pings = {}, 0
    for line in lines:
        name, _, value = line.partition(": ")
        pings += line.startswith(": ping")
        assert pings < 3, "no event came"
        if name:
            fields[name] = value
        elif not line and fields:
            yield fields["event"], fields.get("id"), json.loads(fields["data"])
            fields, pings = {}, 0
