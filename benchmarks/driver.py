"""A pool on a service of the benchmark's own, behind the leanest client that Python has.

A heavier client would add its own time to every round trip, and so flatter each ratio.
"""

import http.client
import itertools
import json
import time

from bbu_controller import cases

JSON = {"Content-Type": "application/json"}


class Client:
    """A client that keeps one connection open."""

    def __init__(self, server):
        self._connection = http.client.HTTPConnection("127.0.0.1", server.port)
        self.cpu_ms = 0.0
        """The client's own CPU time within all round trips so far."""

    def send(self, method, url, body=None):
        """Return the answer, and the round trip in milliseconds."""
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        started_cpu, started = time.thread_time(), time.perf_counter()
        self._connection.request(method, url, data, JSON if data else {})
        response = self._connection.getresponse()
        answer = response.read()
        trip_ms = 1e3 * (time.perf_counter() - started)
        self.cpu_ms += 1e3 * (time.thread_time() - started_cpu)
        if response.status >= 300:
            raise RuntimeError(f"{method} {url}: {answer.decode()}")
        return json.loads(answer), trip_ms


class Driver(Client):
    """A client that feeds a shipped case to a pool, round after round."""

    def __init__(self, server, name, case, **config):
        super().__init__(server)
        self._url, self._batches = f"/v1/pools/{name}", itertools.count()
        self._scenario = scenario = cases.load(case).model_dump()
        self.send("PUT", self._url, {"network": scenario["network"], "clock": "simulated"} | config)
        self.report("csi")

    def report(self, kind, part=slice(None)):
        """Each RRH reports its share of the case's `csi`, or of its `tasks` under new ids."""
        batch = next(self._batches)
        for rrh in self._scenario["network"]["rrhs"]:
            own = [dict(item) for item in self._scenario[kind][part] if item["rrh"] == rrh["id"]]
            for item in own:
                del item["rrh"]
                if kind == "tasks":
                    item["id"] += f"@{batch}"
            if own:
                self.send("POST", f"{self._url}/rrhs/{rrh['id']}/{kind}", {kind: own})

    def offload(self, **body):
        return self.send("POST", f"{self._url}/offload", body)
