"""`python -m benchmarks.loop [TRACE]` times a round over HTTP.

Each round, every RRH reports the channels of the UEs that wait or upload, and its new tasks. A
round's time is the sum of its round trips: writing the bodies and parsing the answers are not part
of it. With `--release`, two services play each round alternately, so that both meet the same load.
"""

import argparse
import json
from statistics import mean, median
from typing import NamedTuple

import numpy as np

from benchmarks import release
from benchmarks.driver import Client
from benchmarks.workload import NR, ActiveUes, Workload, lost

WARM_UP_ROUNDS = 20


class Way(NamedTuple):
    """The pool's settings for one play of the trace, and the form of its requests."""

    name: str
    one_request: bool = True
    schedule: bool = True
    radio: dict | None = None


WAYS = (
    Way("one request, schedules"),
    Way("one request, schedules, MMSE, nr-64qam", radio=NR),
)
MORE_WAYS = (
    Way("one request, constant shares", schedule=False),
    Way("separate reports, schedules", one_request=False),
    Way("separate reports, constant shares", one_request=False, schedule=False),
)


class Player:
    """A player is the RAN of one pool."""

    def __init__(self, server, name, workload, way):
        self._client, self._url = Client(server), f"/v1/pools/{name}"
        self._workload, self._way, self._active = workload, way, ActiveUes()
        config = {"network": workload.network(way.radio), "options": {"schedule": way.schedule}}
        self._client.send("PUT", self._url, config | {"clock": "simulated"})
        self.round_ms, self.solve_ms, self.client_ms, self.lost = [], [], [], 0

    def play(self, number):
        now_ms, tasks = number * self._workload.round_ms, self._workload.arrivals[number]
        csi = self._workload.csi(self._active.at(now_ms, tasks), number)
        requests = [
            (self._url + path, json.dumps(body | {"now_ms": now_ms}).encode())
            for path, body in self._requests(csi, tasks)
        ]
        self._client.cpu_ms = 0.0
        answers, trips_ms = zip(*(self._client.send("POST", *r) for r in requests), strict=True)
        decision = answers[-1]
        self._active.follow(decision)
        self.lost += len(lost(decision))
        if number > WARM_UP_ROUNDS:
            self.round_ms.append(sum(trips_ms))
            self.client_ms.append(self._client.cpu_ms)
            self.solve_ms.append(decision["summary"]["solve_ms"])

    def _requests(self, csi, tasks):
        if self._way.one_request:
            yield "/offload", {"csi": csi, "tasks": tasks}
            return
        for rrh in self._workload.network()["rrhs"]:
            for kind, entries in (("csi", csi), ("tasks", tasks)):
                if own := [entry for entry in entries if entry["rrh"] == rrh["id"]]:
                    yield f"/rrhs/{rrh['id']}/{kind}", {kind: own}
        yield "/offload", {}


def measure(servers, pool, workload, way):
    """Play the trace in a new pool of each service, and print the figures."""
    players = [Player(server, pool, workload, way) for server in servers.values()]
    for number in range(1, workload.rounds + 1):
        for player in players if number % 2 else reversed(players):
            player.play(number)
    print(way.name)
    for name, player in zip(servers, players, strict=True):
        whole, solve = np.array(player.round_ms), np.array(player.solve_ms)
        times = median(whole), np.percentile(whole, 99), mean(whole), median(solve)
        rest = median(whole - solve), median(player.client_ms)
        cells = "".join(f"{ms:9.2f}" for ms in (*times, *rest))
        print(f"  {name:22}{cells}{player.lost:9}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    Workload.add_argument(parser)
    release.add_argument(parser)
    parser.add_argument(
        "--all", action="store_true", help="add constant shares and separate reports"
    )
    parser.add_argument(
        "--db", nargs="+", default=["old.db", "new.db"], help="an empty database per service"
    )
    given = parser.parse_args()
    if given.release and len(given.db) < 2:
        parser.error("--db needs two databases with --release: the release's, and this checkout's")
    workload = Workload.read(given.trace)
    with release.services(given.release, given.db) as servers:
        columns = "round", "99%", "mean", "solve", "rest", "client", "lost"
        print(f"{'ms; medians unless named':24}" + "".join(f"{name:>9}" for name in columns))
        for number, way in enumerate(WAYS + MORE_WAYS if given.all else WAYS):
            measure(servers, f"way-{number}", workload, way)
    print("solve: the Decision's solve_ms. rest: all else. client: its own CPU, a part of rest.")


if __name__ == "__main__":
    main()
