"""Memory, disk and round time over a long run: `python -m benchmarks.soak [--rounds N]`.

A round comes every 10 ms of pool time. Before each, 6 of the 30 UEs of `munich-30` announce a task,
so uploads are always in flight; before every tenth, all channels are reported. One reader follows
the stream. Exits with 1 unless the last tenth of the run is like the third, when history is full.
"""

import argparse
import sys
import tempfile
import threading
from contextlib import suppress
from statistics import median

import httpx
import psutil

from benchmarks.driver import Driver
from tests.live import Server

MOST_GROWTH = {"round trip ms": 1.2, "CPU ms": 1.2, "memory MB": 1.05, "disk MB": 1.1}


def follow(server):
    url = f"{server.url}/v1/pools/soak/events"
    with suppress(httpx.HTTPError), httpx.stream("GET", url, timeout=60, trust_env=False) as stream:
        for _ in stream.iter_raw():
            pass


def tenths(server, rounds):
    """The service's CPU time per round, reports included, is what other programs disturb least."""
    pool, process = Driver(server, "soak", "munich-30"), psutil.Process(server.process.pid)
    threading.Thread(target=follow, args=[server], daemon=True).start()
    size = rounds // 10
    for first in range(0, 10 * size, size):
        trips, cpu_s = [], -sum(process.cpu_times()[:2])
        for n in range(first, first + size):
            if n % 10 == 0:
                pool.report("csi")
            pool.report("tasks", slice(n % 5, None, 5))
            trips.append(pool.offload(now_ms=10 * n)[1])
        cpu_s += sum(process.cpu_times()[:2])
        disk = sum(file.stat().st_size for file in server.folder.glob("bbu.db*"))
        figures = (median(trips), 1e3 * cpu_s / size, process.memory_info().rss / 1e6, disk / 1e6)
        yield first + size, dict(zip(MOST_GROWTH, figures, strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=10_000, help="at least 100")
    rounds, rows = parser.parse_args().rounds, []
    keep = {"keep_decisions": rounds // 10, "keep_tasks": rounds}
    with tempfile.TemporaryDirectory() as folder, Server(folder, **keep) as server:
        print(f"{'rounds':>8}", *(f"{name:>14}" for name in MOST_GROWTH))
        for n, row in tenths(server, rounds):
            print(f"{n:8}", *(f"{figure:14.2f}" for figure in row.values()), flush=True)
            rows.append(row)
    growth = {name: rows[-1][name] / rows[2][name] for name in MOST_GROWTH}
    print(f"{'growth':>8}", *(f"{ratio:14.2f}" for ratio in growth.values()))
    sys.exit(any(growth[name] > most for name, most in MOST_GROWTH.items()))


if __name__ == "__main__":
    main()
