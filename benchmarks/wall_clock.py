"""`python -m benchmarks.wall_clock [TRACE]` plays a trace in real time.

The client does nothing but post: each round is one request, with the new tasks and the channels of
the UEs that wait or upload. If it falls behind, its next request brings every task that is due. The
pool has schedules, and chooses its control delay as the RAN emulator's does. A task is granted late
if the decision that accepts it is read after its `effective_ms`.

Each play of the trace has a new pool. With `--release` the two services play alternately, so that
they never share the cores.
"""

import argparse
import itertools
import time
from dataclasses import dataclass, field
from statistics import median

from benchmarks import release
from benchmarks.driver import Client
from benchmarks.workload import NR, ActiveUes, Workload, lost

MAX_CONTROL_DELAY_MS = 50


@dataclass
class Tally:
    """A tally sums up the plays of one service."""

    tasks: int = 0
    lost: int = 0
    late: int = 0
    late_rounds: int = 0
    trips_ms: list[float] = field(default_factory=list)
    delays_ms: list[float] = field(default_factory=list)

    @property
    def missed(self):
        return self.lost + self.late


def unix_ms():
    return 1e3 * time.time()


def play(server, name, config, workload, tally):
    """Play the trace once, until every task has its verdict, and add the results to the tally."""
    client, url, active = Client(server), f"/v1/pools/{name}", ActiveUes()
    client.send("PUT", url, config)
    origin_ms, number, waiting, gone, late = unix_ms(), 0, set(), set(), set()
    for request in itertools.count():
        if number >= workload.rounds and not waiting:
            break
        time.sleep(max(0, origin_ms + (number + 1) * workload.round_ms - unix_ms()) / 1e3)
        last, number = number, max(number + 1, int((unix_ms() - origin_ms) / workload.round_ms))
        tasks = [
            task | {"created_ms": origin_ms + task["created_ms"]}
            for due in range(last + 1, number + 1)
            for task in workload.arrivals[due]
        ]
        csi = workload.csi(active.at(unix_ms(), tasks), request)
        decision, trip_ms = client.send("POST", f"{url}/offload", {"csi": csi, "tasks": tasks})
        accepted = {grant["task"] for grant in decision["accepted"]}
        if unix_ms() > decision["effective_ms"]:
            late |= accepted
            tally.late_rounds += 1
        active.follow(decision)
        gone |= lost(decision)
        local = {run["task"] for run in decision.get("local", ())}
        waiting = (waiting | {task["id"] for task in tasks}) - accepted - local - gone
        tally.trips_ms.append(trip_ms)
        tally.delays_ms.append(decision["effective_ms"] - decision["now_ms"])
    tally.tasks += workload.tasks
    tally.lost += len(gone)
    tally.late += len(late - gone)


def report(tallies):
    """Print a row for each service."""
    columns = "tasks", "lost", "late", "in time", "rounds", "of them late", "round ms", "delay ms"
    print(" " * 14 + "".join(f"{name:>13}" for name in columns))
    for name, tally in tallies.items():
        counts = tally.tasks, tally.lost, tally.late, f"{1 - tally.missed / tally.tasks:.1%}"
        times = (f"{median(each):.1f}" for each in (tally.trips_ms, tally.delays_ms))
        cells = *counts, len(tally.trips_ms), tally.late_rounds, *times
        print(f"{name:14}" + "".join(f"{cell:>13}" for cell in cells))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    Workload.add_argument(parser)
    release.add_argument(parser)
    parser.add_argument("--plays", type=int, default=5, help="per service, after one to warm up")
    parser.add_argument("--delivery-ms", type=float, default=3, help="the pool's control_delay_ms")
    parser.add_argument("--nr", action="store_true", help="with MMSE and nr-64qam")
    given = parser.parse_args()
    workload = Workload.read(given.trace)
    config = {
        "network": workload.network(NR if given.nr else None),
        "options": {"schedule": True, "control_delay_ms": given.delivery_ms},
        "clock": "wall",
        "max_control_delay_ms": MAX_CONTROL_DELAY_MS,
    }
    with release.services(given.release) as servers:
        tallies = {name: Tally() for name in servers}
        for number in range(given.plays + 1):
            for server, tally in zip(servers.values(), tallies.values(), strict=True):
                play(server, f"play-{number}", config, workload, tally if number else Tally())
    report(tallies)


if __name__ == "__main__":
    main()
