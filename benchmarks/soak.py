"""`python -m benchmarks.soak [--rounds N]` looks for leaks of memory, disk or time in a long run.

A round comes every 10 ms of pool time. Before each, 6 of the 30 UEs of `munich-30` announce a task,
so uploads are always in flight; before every tenth, all channels are reported. One reader follows
the stream. History is full after a fifth of the run.

A machine's speed drifts over minutes, so at the end the aged service alternates with a new one.
The exit status is 1 if its rounds are slower, or if its memory or disk grew once history was full.
"""

import argparse
import itertools
import sys
import tempfile
import threading
from contextlib import contextmanager, suppress
from statistics import median

import httpx
import psutil

from benchmarks.driver import Driver
from tests.live import Server


@contextmanager
def service(rounds):
    keep = {"keep_decisions": rounds // 10, "keep_tasks": rounds}
    with tempfile.TemporaryDirectory() as folder, Server(folder, **keep) as server:
        yield server


def follow(server):
    url = f"{server.url}/v1/pools/soak/events"
    with suppress(httpx.HTTPError), httpx.stream("GET", url, timeout=60, trust_env=False) as stream:
        for _ in stream.iter_raw():
            pass


def round_trips_ms(server):
    pool = Driver(server, "soak", "munich-30")
    threading.Thread(target=follow, args=[server], daemon=True).start()
    for n in itertools.count():
        if n % 10 == 0:
            pool.report("csi")
        pool.report("tasks", slice(n % 5, None, 5))
        yield pool.offload(now_ms=10 * n)[1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=10_000, help="at least 100")
    rounds, memory_mb, disk_mb = parser.parse_args().rounds, [], []
    with service(rounds) as aged, service(rounds) as new:
        trips, tenth = round_trips_ms(aged), rounds // 10
        print(f"{'rounds':>8}{'round ms':>12}{'memory MB':>12}{'disk MB':>12}")
        for done in range(tenth, rounds + 1, tenth):
            trip_ms = median(itertools.islice(trips, tenth))
            memory_mb.append(psutil.Process(aged.process.pid).memory_info().rss / 1e6)
            disk_mb.append(sum(file.stat().st_size for file in aged.folder.glob("bbu.db*")) / 1e6)
            print(f"{done:8}{trip_ms:12.2f}{memory_mb[-1]:12.1f}{disk_mb[-1]:12.1f}", flush=True)
        in_turns = itertools.islice(zip(trips, round_trips_ms(new), strict=True), tenth)
        aged_ms, new_ms = map(median, zip(*in_turns, strict=True))

    figures = (
        ("round ms, aged : new", aged_ms, new_ms, 1.2),
        ("memory MB, last : third tenth", memory_mb[-1], memory_mb[2], 1.05),
        ("disk MB, last : third tenth", disk_mb[-1], disk_mb[2], 1.1),
    )
    for name, ours, theirs, most in figures:
        print(f"{name:32}{ours:8.2f}{theirs:8.2f}   ratio {ours / theirs:.2f}, at most {most}")
    sys.exit(any(ours / theirs > most for _, ours, theirs, most in figures))


if __name__ == "__main__":
    main()
