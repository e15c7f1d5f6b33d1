"""`python -m benchmarks.loop [TRACE]` times a round over HTTP, beside the last release.

Each round, every RRH reports the channels of the UEs that wait or upload, and its new tasks. The
services play the same round in turns. Both are called by the same client, and a round's time is the
sum of its round trips: writing the bodies and reading the answers' JSON are not part of it.
The exit status is 1 if a target is missed.
"""

import argparse
import json
import sys
from statistics import mean, median
from typing import NamedTuple

import numpy as np

from benchmarks import release
from benchmarks.driver import Client
from benchmarks.workload import NR, ActiveUes, Workload, lost

WARM_UP_ROUNDS = 20


class Way(NamedTuple):
    """A way to play the trace may have a target: how many times as fast as the release it is."""

    name: str
    one_request: bool = True
    schedule: bool = True
    radio: dict | None = None
    target: float | None = None


WAYS = (
    Way("one request, schedules", target=2.5),
    Way("one request, schedules, MMSE, nr-64qam", radio=NR, target=3),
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


def compare(servers, workload, way):
    """Play the trace on both services, print the figures, and return whether the target is met."""
    old, new = (Player(server, f"way-{WAYS.index(way)}", workload, way) for server in servers)
    for number in range(1, workload.rounds + 1):
        for player in (old, new) if number % 2 else (new, old):
            player.play(number)
    print(way.name)
    for name, player in ((f"release {release.NAME}", old), ("this checkout", new)):
        whole, solve = np.array(player.round_ms), np.array(player.solve_ms)
        times = median(whole), np.percentile(whole, 99), mean(whole), median(solve)
        rest = median(whole - solve), median(player.client_ms)
        print(f"  {name:22}{''.join(f'{ms:9.2f}' for ms in (*times, *rest))}{player.lost:9}")
    speed_up, of_means = (
        average(old.round_ms) / average(new.round_ms) for average in (median, mean)
    )
    met = speed_up >= (way.target or 0)
    target = f"  at least {way.target:g}{'' if met else '  MISSED'}" if way.target else ""
    print(f"  {'speed-up':22}{speed_up:9.2f}{of_means:18.2f}{target}", flush=True)
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    Workload.add_argument(parser)
    release.add_argument(parser)
    parser.add_argument("--all", action="store_true", help="play the ways with no target too")
    parser.add_argument("--db", nargs=2, default=["old.db", "new.db"], help="two empty databases")
    given = parser.parse_args()
    workload = Workload.read(given.trace)
    with release.services(given.release, given.db) as servers:
        columns = "round", "99%", "mean", "solve", "rest", "client", "lost"
        print(f"{'ms; medians unless named':24}" + "".join(f"{name:>9}" for name in columns))
        met = [compare(servers, workload, way) for way in WAYS if way.target or given.all]
    print("solve: the Decision's solve_ms. rest: all else. client: its own CPU, a part of rest.")
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
