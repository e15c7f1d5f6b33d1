"""Several busy pools, while their services are killed again and again and their clients retry.

Only what the clients sent and were answered is trusted. `Timeline` replays that from first
principles, so a grant that a pool forgot shows as an overbooked node or link, or a late task.
`Reporter` counts what a pool should have learned from progress reports. Such a pool must also
decide and learn exactly as a twin does that gets each request once, with no kills.
"""

import itertools
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple

import httpx
import pytest

from tests.api.client import Remote
from tests.live import on_both_databases, wait_until
from tests.pool.examples import channel, network, over_the_band, task
from tests.pool.timeline import Timeline
from tests.store.reporter import RATIOS, Reporter

KILLS = 6
ROUNDS_BETWEEN_KILLS = 15
ROUNDS_AROUND_A_KILL = 10
"""Fast pools wait for slow ones. Then all may play this many more rounds, so a kill meets all."""
END_MS = 1e6
UES, RRHS = 24, ("rrh-1", "rrh-2")
SCARCE = network(bbu_hz=3e8, edge_hz=9e8, link_bps=3e7, fronthaul_bps=4e7)
SUBBANDS = 4
AMPLITUDES = 2e-5, 1e-4, 2e-4
"""A channel has one vector for each third of the band, so no sub-band is like the whole."""


class Habits(NamedTuple):
    options: dict
    in_one_request: bool
    has_subbands: bool


RELIABLE = {"schedule": True, "reliability": 0.9}
HABITS = (
    Habits({}, in_one_request=False, has_subbands=False),
    Habits({"schedule": True}, in_one_request=False, has_subbands=True),
    Habits({"choose_rrh": True}, in_one_request=True, has_subbands=True),
    Habits({"schedule": True}, in_one_request=True, has_subbands=False),
    Habits(RELIABLE, in_one_request=False, has_subbands=True),
    Habits(RELIABLE, in_one_request=True, has_subbands=False),
)


def untimed(decision):
    return decision | {"summary": decision["summary"] | {"solve_ms": 0}}


class Client:
    """A client that plays one pool through any of the servers, and keeps its own record."""

    def __init__(self, servers, number):
        self.options, self.in_one_request, self.has_subbands = HABITS[number]
        self.network = SCARCE | ({"radio": {"subbands": SUBBANDS}} if self.has_subbands else {})
        self.remotes = [Remote(server, f"soak-{number}") for server in servers]
        self.chance, self.timeline = random.Random(number), Timeline(self.network, 0, 0)
        self.reporter = Reporter(self.chance, self.timeline) if self.options == RELIABLE else None
        self.decisions, self.heard, self.acknowledged, self.cut_off = [], [], [], 0
        self.allowed = 0
        """The number of rounds that it may play for now."""

    def play(self, stop):
        config = {"network": self.network, "clock": "simulated", "options": self.options}
        self._send("PUT", "", config)
        for seed, rrh in enumerate(RRHS):
            csi = [self._channel(ue, seed) for ue in range(UES)]
            self._send("POST", f"/rrhs/{rrh}/csi", {"csi": csi})
            self.timeline.tell_channels(0, rrh, csi)
        while not stop.wait(0 if len(self.decisions) < self.allowed else 0.005):
            if len(self.decisions) < self.allowed:
                self._round([self._new_task(n) for n in range(3)])

    def follow(self, stop):
        """Read the stream as a node would, and resume it wherever it breaks."""
        for remote in itertools.cycle(self.remotes):
            after = len(self.heard)
            with suppress(httpx.TransportError), remote.events(after) as events:
                for _, _, decision in events:
                    self.heard.append(decision)
                    if decision["now_ms"] >= END_MS:
                        return
            if stop.wait(0.05):
                return

    def finish(self):
        """Rounds far apart let the tasks that still wait for their UEs start, and end."""
        for tenths in range(1, 11):
            self._round([], now_ms=END_MS * tenths / 10)

    def check(self):
        self.timeline.check()
        remote, parts = self.remotes[0], ("accepted", "rejected")
        assert remote.every("/decisions", limit=100)[::-1] == self.decisions == self.heard
        assert self.reporter or not any(decision["broken"] for decision in self.decisions)
        verdicts = [(e["task"], part) for d in self.decisions for part in parts for e in d[part]]
        assert Counter(name for name, _ in verdicts) == Counter(self.timeline.tasks.keys())
        states = {status["id"]: status["state"] for status in remote.every("/tasks", limit=1000)}
        ends = self.reporter.states if self.reporter else {}
        assert states == {name: part.replace("accepted", "done") for name, part in verdicts} | ends
        assert min(Counter(states.values())[s] for s in ("done", "rejected")) > len(states) / 10
        if self.has_subbands:
            grants = [grant for decision in self.decisions for grant in decision["accepted"]]
            assert len({(grant["first_subband"], grant["subbands"]) for grant in grants}) > 2
        if self.reporter:
            self._check_what_was_learned()

    def _check_what_was_learned(self):
        twin = Remote(self.remotes[0].server)
        answers = [twin.call(*request) for request in self.acknowledged]
        twins = [answer for answer in answers if "accepted" in answer]
        for own, other in zip(self.decisions, twins, strict=True):
            assert untimed(own) == untimed(other)
        for remote in self.remotes:
            self.reporter.check(record := remote.get()["reliability"])
            assert record == twin.get()["reliability"]
            assert {entry["rrh"] for entry in record["rrhs"]} == set(RRHS)

    def _channel(self, ue, seed):
        return over_the_band(ue, AMPLITUDES, seed) if self.has_subbands else channel(ue, seed=seed)

    def _new_task(self, n):
        chance = self.chance
        return task(
            chance.randrange(UES),
            id=f"{len(self.decisions)}-{n}",
            cycles=chance.uniform(2e6, 1e7),
            bits=chance.uniform(2e4, 2e5),
            deadline_ms=chance.uniform(20, 80),
            kind=chance.choice(list(RATIOS)),
        )

    def _round(self, tasks, now_ms=None):
        number, rrh = len(self.decisions), self.chance.choice(RRHS)
        body = {"now_ms": now_ms or 8 * number}
        progress = self.reporter.reports(body["now_ms"]) if self.reporter else {}
        if self.in_one_request:
            body["tasks"] = [new | {"rrh": rrh} for new in tasks]
            body["progress"] = [entry for entries in progress.values() for entry in entries]
        else:
            for route, entries in progress.items():
                self._send("POST", f"{route}/progress", body | {"progress": entries})
            if tasks:
                self._send("POST", f"/rrhs/{rrh}/tasks", body | {"tasks": tasks})
        self.timeline.tell_tasks(tasks)
        key = {"Idempotency-Key": str(number)}
        decision = self._send("POST", "/offload", body, key)
        self.timeline.tell_decision(decision)
        if self.reporter:
            self.reporter.tell_decision(decision)
        self.decisions.append(decision)

    def _send(self, *request):
        def attempt():
            try:
                response = self.chance.choice(self.remotes).send(*request)
            except httpx.TransportError as error:
                self.cut_off += not isinstance(error, httpx.ConnectError)
                return None
            assert response.is_success or response.status_code in (429, 503), response.text
            return response.is_success and response.json()

        answer = wait_until(attempt)
        if request[0] == "POST" and self.chance.random() < 0.1:  # As if the answer had been lost.
            assert wait_until(attempt) == answer
        self.acknowledged.append(request)
        return answer


@pytest.mark.slow
@on_both_databases
def test_kills_and_retries_lose_nothing_acknowledged_and_overbook_nothing(serve, database_url):
    replicas = 2 if database_url.startswith("postgresql") else 1
    servers = [serve(db=database_url) for _ in range(replicas)]
    clients, chance = [Client(servers, number) for number in range(len(HABITS))], random.Random(0)
    stop_playing, stop_following = threading.Event(), threading.Event()

    def let_them_play():
        for client in clients:
            client.allowed = len(client.decisions) + ROUNDS_BETWEEN_KILLS
        for client, player in zip(clients, players, strict=True):
            wait_until(lambda: len(client.decisions) >= client.allowed or player.done())  # noqa: B023
        for client in clients:
            client.allowed += ROUNDS_AROUND_A_KILL
        time.sleep(chance.uniform(0.02, 0.08))

    with ThreadPoolExecutor(2 * len(clients)) as threads:
        try:
            players = [threads.submit(client.play, stop_playing) for client in clients]
            let_them_play()
            readers = [threads.submit(client.follow, stop_following) for client in clients]
            for server in itertools.islice(itertools.cycle(servers), KILLS):
                server.kill()
                server.start()
                let_them_play()
            stop_playing.set()
            for client, player, reader in zip(clients, players, readers, strict=True):
                player.result()
                client.finish()
                reader.result(60)
        finally:
            stop_playing.set()
            stop_following.set()

    assert sum(client.cut_off for client in clients) >= KILLS / 2, "the kills met few requests"
    for client in clients:
        client.check()
