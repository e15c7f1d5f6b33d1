"""A pool that is sent random requests, each valid in form, and checked after every one.

Nothing here runs the tasks, so the reports bear no relation to the grants.
"""

import random
from contextlib import suppress

from bbu_controller.deciding import check, decide
from bbu_controller.errors import ConflictError, InvalidInputError
from bbu_controller.pool.learning import Learned
from bbu_controller.schemas import Decision, Scenario, parse
from bbu_controller.store.edit import load
from tests.pool.examples import MCS, PROCESSOR, channel, network, task
from tests.pool.local import Local

TARGETS = 0.5, 0.9, 0.995, 0.99999
KINDS = "a", "b", 'ü "\\ {'
RADIOS = {}, {"mcs": MCS}, {"receiver": "mmse", "subbands": 4}
UES = 5
LONGEST_MS = 3e9
"""This is longer than any deadline and any control delay together."""


class OddTimeline:
    def __init__(self, database, seed):
        self.rng = rng = random.Random(seed)
        self.pool = Local(database, f"odd-{seed}")
        self.now_ms = rng.choice([0, 0, 1.8e12])
        self.oddness = rng.choice([0, 0.05, 0.3])
        self.reporters = rng.choice([(), ("rrh",), ("node",), *[("rrh", "node", "round")] * 4])
        self.radio = rng.choice(RADIOS)
        self.tasks, self.promised, self.sent = {}, {}, []
        self.configure()

    def play(self, steps):
        actions = {
            self.round: 8,
            self.report: 8,
            self.repeat: 2,
            self.configure: 1,
            self.set_capacity: 1,
            self.end_task: 0.5,
        }
        for action in self.rng.choices(list(actions), list(actions.values()), k=steps):
            self.now_ms += self.pick([0, 0.3, 1, 2, 5, 10], [1e-7, 40, 1e3])
            action()
            self.check_state()
        for _ in range(2):  # A deadline that counts from a decision begins at the first of these.
            while self.pool.listed("pending"):
                self.now_ms += LONGEST_MS
                self.offload(now_ms=self.now_ms)
            self.now_ms += LONGEST_MS
            self.offload(now_ms=self.now_ms)
        assert not self.check_state().tasks, "a task stays open for ever"

    def pick(self, usual, odd):
        return self.rng.choice(odd if self.rng.random() < self.oddness else usual)

    def options(self):
        target = self.rng.choice([None, None, *TARGETS])
        options = {
            "schedule": bool(target) or self.rng.random() < 0.6,
            "control_delay_ms": self.pick([0, 0, 1, 7], [25, 1e-9]),
            "choose_rrh": self.rng.random() < 0.3,
        }
        return options | ({"reliability": target} if target else {})

    def configure(self):
        rng = self.rng
        self.network = net = network(
            edge_hz=self.pick([4e9, 5e8], [0, 1e15]),
            delay_ms=self.pick([2], [0, 9]),
            core_hz=self.pick([None, None, 3e8], [1e3]),
            **({"radio": self.radio} if self.radio else {}),
        )
        if rng.random() < 0.2:
            net |= {"nodes": net["nodes"][:1], "links": []}
        if rng.random() < 0.2:
            net["rrhs"] = net["rrhs"][:1]
        self.pool.put(network=net, options=self.options())

    def set_capacity(self):
        cpu_hz = self.pick([0, 2e8, 1e9, 4e9], [1e-3, 1e15])
        self.pool.capacity(self.any_of("nodes"), cpu_hz, now_ms=self.now_ms)

    def any_of(self, part):
        return self.rng.choice(self.network[part])["id"]

    def new_task(self):
        rng, number = self.rng, len(self.tasks)
        new = task(
            number,
            ue=f"ue-{rng.randrange(UES)}",
            rrh=self.any_of("rrhs"),
            cycles=self.pick([1e6, 5e6, 2e7], [1e-9, 1, 1e18]),
            bits=self.pick([1e3, 1e5, 5e5], [1e-9, 1, 1e15]),
            deadline_ms=self.pick([15, 40, 100], [1e-6, 2, 1e9]),
            kind=rng.choice(KINDS),
        )
        self.tasks[new["id"]] = new
        return new | ({"local": PROCESSOR} if rng.random() < 0.15 else {})

    def progress(self, name, reporter):
        """Return an entry on a task, with the fields that this kind of reporter would know."""
        rng, declared, entry = self.rng, self.tasks[name], {"task": name}
        if reporter == "rrh" or (reporter == "round" and rng.random() < 0.5):
            share = self.pick([0, rng.random(), 1, 1], [1e-300, 1 - 2e-6, 1 + 1e-7])
            entry["sent_bits"] = share * declared["bits"]
        else:
            cycles = self.pick([0, 1, rng.random(), 3 * rng.random()], [1e9]) * declared["cycles"]
            entry["done_cycles"] = self.pick([min(cycles, 1e21)], [5e-324, 1e21, cycles / 1e9])
            if entry["done_cycles"] and rng.random() < 0.25:
                return entry | {"ended_ms": rng.uniform(self.promised[name], self.now_ms)}
        return entry | {"missed": rng.random() < 0.05}

    def recent(self):
        names = list(self.promised)[-8:]
        return self.rng.sample(names, self.rng.randint(0, len(names)))

    def report(self):
        if not (reporters := [name for name in self.reporters if name != "round"]):
            return
        for name in self.recent()[:3]:
            reporter, status = self.rng.choice(reporters), self.pool.status(name)
            node = status.grant.node if status.grant and reporter == "node" else None
            by = {"node": node} if node else {"rrh": status.task.rrh}
            self.sent.append((self.progress(name, reporter), by, self.now_ms))
            self.send(*self.sent[-1])

    def repeat(self):
        if self.sent:
            entry, by, then_ms = self.rng.choice(self.sent[-10:])
            self.send(entry, by, self.rng.choice([then_ms, self.now_ms]))

    def send(self, entry, by, now_ms):
        if {*by.values()} - {p["id"] for p in self.network["nodes"] + self.network["rrhs"]}:
            return
        before = self.state().learned
        try:
            self.pool.progress(entry, now_ms=now_ms, **by)
        except InvalidInputError:
            assert entry.get("missed"), "only a miss after an end in time is a contradiction"
        self.check_isolation(before, self.state().learned, self.pool.status(entry["task"]))

    def end_task(self):
        for name in self.recent()[:1]:
            with suppress(ConflictError):
                self.rng.choice([self.pool.cancel, self.pool.complete])(name)

    def round(self):
        rng, tasks = self.rng, [self.new_task() for _ in range(self.rng.randrange(3))]
        amplitude, seed = self.pick([1e-4, 1e-4, 1e-5], [0, 1e-8]), rng.randrange(99)
        heard = {(t["rrh"], int(t["ue"][3:])) for t in tasks}
        heard.add((self.any_of("rrhs"), rng.randrange(UES)))
        csi = [channel(ue, amplitude, seed) | {"rrh": rrh} for rrh, ue in sorted(heard)]
        body = {"now_ms": self.now_ms, "tasks": tasks, "csi": csi}
        if "round" in self.reporters:
            entries = [self.progress(name, "round") for name in self.recent()]
            is_done = {e["task"]: self.pool.status(e["task"]).state == "done" for e in entries}
            body["progress"] = [e for e in entries if not (e.get("missed") and is_done[e["task"]])]
        if rng.random() < 0.15:
            body["options"] = self.options()
        if rng.random() < 0.1:
            body["capacity"] = [{"node": self.any_of("nodes"), "cpu_hz": rng.choice([0, 1e9])}]
        self.offload(**body)

    def offload(self, **body):
        """Decide a round, perhaps with a crash after its answer, and replay it."""
        pool, crashes = self.pool, self.rng.random() < 0.15
        answer = pool.offload(only_journal=crashes, **body)
        if crashes:
            pool.restart()
            pool.do.catch_up(pool.name)
        for entry in answer["accepted"] + answer.get("local", []):
            assert entry["task"] not in self.promised, "a task is accepted twice"
            self.promised[entry["task"]] = self.now_ms
        assert not [r for r in answer["rejected"] if r["reason"] == "solver_error"]

        scenario = parse(pool.reader.decision(pool.name, answer["id"], "scenario"), Scenario)
        decision, replayed = Decision.model_validate(answer), decide(scenario)
        assert check(scenario, decision).violations == []
        for part in ("accepted", "updated", "rescheduled", "local"):
            assert getattr(replayed, part) == getattr(decision, part)

    def state(self):
        with self.pool.do.store.edit(self.pool.name) as edit:
            return edit.pool

    def check_state(self):
        pool = self.pool
        with pool.do.store.edit(pool.name) as edit:
            held, stored = edit.pool, load(edit.connection, edit.key)
        assert stored == held
        assert list(stored.tasks) == list(held.tasks)
        assert list(stored.learned.kinds) == list(held.learned.kinds)

        states = [s.state for s in pool.listed() if s.id in self.promised]
        assert held.learned.kept <= states.count("done")
        broken = states.count("rejected")
        assert 0 <= held.learned.missed - states.count("missed") <= broken
        pool.reader.pool(pool.name)[1].model_dump_json()
        return held

    @staticmethod
    def check_isolation(before: Learned, after: Learned, status):
        for kind in set(KINDS) - {status.task.kind}:
            assert after.kind(kind) == before.kind(kind)
        for rrh in {"rrh-1", "rrh-2"} - {status.grant and status.grant.rrh}:
            assert after.margin_db(rrh) == before.margin_db(rrh)
