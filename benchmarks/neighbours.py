"""`python -m benchmarks.neighbours` shows what other pools cost a small pool's round.

The round is timed alternately on two services, of which one also has 1,000 idle automatic pools.
It is then timed while two other pools post very large reports.
"""

import json
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from statistics import median

from benchmarks.driver import Client, Driver
from tests.live import Server
from tests.pool.examples import channel, network, task

IDLE_POOLS, INTERVAL_MS = 1_000, 10
CHANNELS = 100_000
_TIMES_MS = count(0, 1000)


def round_ms(pool):
    pool.report("tasks")
    return pool.offload(now_ms=next(_TIMES_MS))[1]


def add_idle_pools(server):
    """Add pools that have each decided on one task, which still runs in half of them."""
    client, config = Client(server), {"network": network(), "round_interval_ms": INTERVAL_MS}
    for n in range(IDLE_POOLS - 1):
        own = task(1, rrh="rrh-1", deadline_ms=6e5 if n % 2 else 40)
        client.send("PUT", url := f"/v1/pools/idle-{n}", config)
        client.send(
            "POST", f"{url}/offload", {"csi": [channel(1) | {"rrh": "rrh-1"}], "tasks": [own]}
        )


def beside_idle_pools(crowded, alone, rounds=300):
    add_idle_pools(crowded)
    pools = [Driver(server, "small", "munich-30") for server in (crowded, alone)]
    time.sleep(2)
    times_ms = [[round_ms(pool) for pool in pools] for _ in range(rounds)]
    return map(median, zip(*times_ms, strict=True))


def beside_large_reports(server):
    """Return the times of a tiny pool's rounds, and how long the slower of the reports took."""
    pool, clients = Driver(server, "tiny", "tiny-1"), {name: Client(server) for name in "ab"}
    entry = channel(0)
    body = json.dumps({"csi": [entry | {"ue": str(n)} for n in range(CHANNELS)]}).encode()
    for name, client in clients.items():
        client.send("PUT", f"/v1/pools/{name}", {"network": network()})
    times_ms = []
    with ThreadPoolExecutor(2) as threads:
        posts = [
            threads.submit(client.send, "POST", f"/v1/pools/{name}/rrhs/rrh-1/csi", body)
            for name, client in clients.items()
        ]
        while not all(post.done() for post in posts):
            times_ms.append(pool.offload(now_ms=next(_TIMES_MS))[1])
            time.sleep(INTERVAL_MS / 1e3)
    return times_ms, max(post.result()[1] for post in posts)


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder, db="crowded.db") as crowded,
        Server(folder, db="alone.db") as alone,
    ):
        crowded_ms, alone_ms = beside_idle_pools(crowded, alone)
        print(
            f"A round among {IDLE_POOLS:,} pools: {crowded_ms:.2f} ms; alone: {alone_ms:.2f} ms; "
            f"ratio {crowded_ms / alone_ms:.2f}"
        )
        times_ms, report_ms = beside_large_reports(alone)
        print(
            f"A round beside two reports of {CHANNELS:,} channels: "
            f"median {median(times_ms):.0f} ms, longest {max(times_ms):.0f} ms; "
            f"the reports: {report_ms:.0f} ms"
        )


if __name__ == "__main__":
    main()
