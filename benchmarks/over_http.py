"""`python -m benchmarks.over_http [--db URL]` shows what the service adds to a solve.

Each figure is a ratio of two times that are taken alternately in one run.
"""

import argparse
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from bbu_controller import cases
from bbu_controller.schemas import Scenario, parse
from benchmarks.driver import Driver
from tests.live import Server

LARGE = "grid-300"


def round_against_probe(server, rounds=300):
    """Return the times of a round on 30 new tasks less its solve, and of an empty request."""
    pool, overheads, probes = Driver(server, "overhead", "munich-30"), [], []
    for n in range(rounds):
        pool.report("tasks")
        decision, trip_ms = pool.offload(now_ms=1000 * n)
        overheads.append(trip_ms - decision["summary"]["solve_ms"])
        probes += [pool.send("GET", "/healthz")[1] for _ in range(10)]
    return median(overheads), median(probes)


def parse_against_solve(server, repeats=7):
    client, body = Driver(server, "parse", "tiny-1"), cases.load(LARGE).model_dump_json().encode()
    parses, solves = [], []
    for _ in range(repeats):
        started = time.perf_counter()
        parse(body, Scenario)
        parses.append(1e3 * (time.perf_counter() - started))
        solves.append(client.send("POST", "/v1/solve", body)[0]["summary"]["solve_ms"])
    return median(parses), median(solves)


def together_against_in_turn(server, repeats=7):
    pools = [Driver(server, name, LARGE) for name in ("left", "right")]
    together, in_turn = [], []
    with ThreadPoolExecutor(2) as threads:
        for n in range(2 * repeats):
            for pool in pools:
                pool.report("tasks")
            times, each = (together, threads.map) if n % 2 else (in_turn, map)
            started = time.perf_counter()
            list(each(lambda pool, n=n: pool.offload(now_ms=1000 * n), pools))
            times.append(1e3 * (time.perf_counter() - started))
    return median(together), median(in_turn)


MEASURES = (
    ("/offload less solve_ms : /healthz", round_against_probe),
    (f"parsing : solving {LARGE}", parse_against_solve),
    ("two pools at once : in turn", together_against_in_turn),
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--db", default="bbu.db", help="an empty database; SQLite by default")
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder, db=parser.parse_args().db) as server,
    ):
        print(f"{'':36}{'ms':>8}{'ms':>9}{'ratio':>8}")
        for name, measure in MEASURES:
            ours, theirs = measure(server)
            print(f"{name:36}{ours:8.2f}{theirs:9.2f}{ours / theirs:8.2f}")


if __name__ == "__main__":
    main()
