"""A pool controls a network that NVIDIA Sionna simulates, in a closed loop over HTTP.

The pool sees old channels, declared cycles and progress reports. What really happens, slot by slot,
is in radio.py and nodes.py.

    pip install torch==2.13.0 sionna-no-rt==2.2.0 httpx
    python main.py [URL] [--no-target]
"""

import argparse
import base64
import sys
from collections import Counter

import httpx
import numpy as np
import radio
import torch
from nodes import Task, run_node
from radio import SLOT_MS

ROUND_MS, CONTROL_DELAY_MS, CSI_AGE_MS = 10, 2, 2

# Per kind: what a task declares, and the median and log deviation of true over declared cycles.
KINDS = {
    "control": ({"bits": 2e4, "cycles": 4e6, "deadline_ms": 30}, 1.0, 0.1),
    "speech": ({"bits": 8e4, "cycles": 1e7, "deadline_ms": 50}, 0.9, 0.15),
    "vision": ({"bits": 2.5e5, "cycles": 2.5e7, "deadline_ms": 70}, 1.2, 0.2),
}
LONGEST_MS = max(declared["deadline_ms"] for declared, _, _ in KINDS.values())

NODES = [
    {"id": "bbu", "cpu_hz": 2e9, "energy_coefficient": 2e-28},
    {"id": "edge", "cpu_hz": 3e9, "energy_coefficient": 1.5e-28},
    {"id": "metro", "cpu_hz": 5e9, "energy_coefficient": 8e-29},
]
DELAY_MS = {"bbu": 0, "edge": 1, "metro": 4}
NETWORK = {
    "bbu_node": "bbu",
    "bandwidth_hz": 2e7,
    "noise_psd_dbm_per_hz": radio.NOISE_DBM_PER_HZ,
    "radio": {
        "receiver": "mmse",
        "mcs_table": "nr-64qam",
        "efficiency": 0.78,  # 0.796 of the band is data, and transport blocks round that down.
        "subbands": radio.SUBBANDS,
    },
    # Fronthauls and links are wider than the radio can fill, so only their delay is simulated.
    "rrhs": [{"id": rrh, "antennas": radio.ANTENNAS, "fronthaul_bps": 1e10} for rrh in radio.RRHS],
    "nodes": NODES,
    "links": [
        {"a": "bbu", "b": node, "capacity_bps": 1e10, "delay_ms": DELAY_MS[node]}
        for node in ("edge", "metro")
    ],
}


def response(task, now_ms):
    return radio.response(task.channel, round((now_ms - task.channel_from_ms) / SLOT_MS))


class World:
    def __init__(self, seed):
        self.rng = np.random.default_rng([seed, 1])
        self.channels = radio.drop_ues(seed, slots=round((CSI_AGE_MS + LONGEST_MS) / SLOT_MS) + 1)
        self.uplink = radio.Uplink()
        self.waiting, self.running, self.ended = {}, {}, []
        self.count = Counter()

    def arrive(self, now_ms, tasks_per_s):
        """Return the requests of the round just past. Each comes from a new UE."""
        requests = []
        for _ in range(self.rng.poisson(tasks_per_s * ROUND_MS / 1e3)):
            self.count["tasks"] += 1
            number, kind = self.count["tasks"], str(self.rng.choice(list(KINDS)))
            declared, median, deviation = KINDS[kind]
            request = {"id": f"task-{number}", "ue": f"ue-{number}", "kind": kind, **declared}
            request |= {"max_power_w": 0.2, "created_ms": now_ms - self.rng.uniform(0, ROUND_MS)}
            true_cycles = declared["cycles"] * median * self.rng.lognormal(0, deviation)
            task = Task(request, true_cycles, next(self.channels), now_ms - CSI_AGE_MS)
            gains = response(task, now_ms - CSI_AGE_MS).abs().square().sum((1, 2))
            request["rrh"] = list(radio.RRHS)[gains.argmax()]
            self.waiting[request["id"]] = task
            requests.append(request)
        return requests

    def csi(self, now_ms):
        """Yield what each RRH last measured of each UE with bits to send, a vector a sub-band."""
        middles = slice(radio.BLOCKS_PER_SUBBAND // 2, None, radio.BLOCKS_PER_SUBBAND)
        for task in (self.waiting | self.running).values():
            if task.uploading and now_ms < task.due_ms:
                measured = response(task, now_ms - CSI_AGE_MS)[:, :, middles].mT.numpy()
                for rrh, vectors in zip(radio.RRHS, measured, strict=True):
                    iq = base64.b64encode(vectors.astype("<c8").tobytes()).decode()
                    ue = task.request["ue"]
                    yield {"rrh": rrh, "ue": ue, "vectors": len(vectors), "iq_base64": iq}

    def progress(self):
        """Report on each running task, and for the last time on those that have ended."""
        reports = [task.progress() for task in self.running.values()]
        reports += [task.progress(final=True) for task in self.ended]
        self.ended.clear()
        return reports

    def obey(self, decision):
        now_ms = decision["effective_ms"]
        for rejection in decision["rejected"]:
            del self.waiting[rejection["task"]]
        for grant in decision["accepted"]:
            task = self.running[grant["task"]] = self.waiting.pop(grant["task"])
            task.grant, task.delay_ms = grant, DELAY_MS[grant["node"]]
            self.count["promises"] += 1
        for entry in decision["accepted"] + decision["updated"] + decision.get("rescheduled", []):
            if task := self.running.get(entry["task"]):  # It may have ended since the round.
                task.grant, task.behind_cycles = task.grant | entry, 0.0
                task.steps = [
                    (now_ms + step["from_ms"], now_ms + step["to_ms"], step["cpu_hz"])
                    for step in entry.get("cpu_schedule", [])
                ]
        for name in decision["broken"]:
            if name in self.running:
                self.ended.append(self.running.pop(name))
                self.count["broken"] += 1

    def play_slot(self, now_ms):
        end_ms = now_ms + SLOT_MS
        if uploads := [task for task in self.running.values() if task.uploading]:
            self.upload(uploads, now_ms)
        for node in NODES:
            tasks = [task for task in self.running.values() if task.grant["node"] == node["id"]]
            self.count["compute_j"] += run_node(node, tasks, now_ms, end_ms)
        for name, task in list(self.running.items()):
            if task.ended_ms is not None or task.due_ms <= end_ms:
                self.ended.append(self.running.pop(name))
                if task.ended_ms is not None:
                    self.count.update(kept=1, cycles=task.true_cycles)

    def upload(self, tasks, now_ms):
        """Play one slot. A lost block adds no bits, so the next slot sends them again."""
        decoded, carried = self.uplink.play_slot(
            [response(task, now_ms) for task in tasks],
            [task.grant for task in tasks],
            [task.mcs_limit for task in tasks],
        )
        for task, bits, mcs in zip(tasks, decoded, carried, strict=True):
            task.mcs_limit = mcs  # The RRH lowers the next slot's MCS to what this one carried.
            task.sent_bits += min(bits, task.grant["rate_bps"] * SLOT_MS / 1e3)
            if task.sent_bits >= task.request["bits"] - 1e-3:
                task.sent_bits = task.request["bits"]
                task.arrives_ms = now_ms + SLOT_MS + task.delay_ms
            joules = task.grant["power_w"] * SLOT_MS / 1e3
            self.count.update(blocks=1, blocks_lost=int(bits == 0), transmit_j=joules)


def play(send, args):
    """Run rounds until the last task has been reported, and return the counts."""
    world, now_ms = World(args.seed), ROUND_MS
    while now_ms <= 1e3 * args.seconds or world.waiting or world.running or world.ended:
        tasks = world.arrive(now_ms, args.tasks_per_s if now_ms <= 1e3 * args.seconds else 0)
        reports = {"tasks": tasks, "csi": list(world.csi(now_ms)), "progress": world.progress()}
        decision = send("POST", "/offload", now_ms=now_ms, **reports)
        for slot in range(round(ROUND_MS / SLOT_MS)):
            if slot * SLOT_MS == CONTROL_DELAY_MS:
                world.obey(decision)
            world.play_slot(now_ms + slot * SLOT_MS)
        now_ms += ROUND_MS
    return world.count


def show(count):
    tasks, promises, kept = count["tasks"], count["promises"], count["kept"]
    joules = count["transmit_j"] + count["compute_j"]
    print(f"tasks          {tasks}")
    print(f"promises       {promises}")
    print(f"promises kept  {kept} ({kept / max(promises, 1):.1%})")
    print(
        f"tasks lost     {tasks - kept}: {tasks - promises} rejected, {count['broken']} broken, "
        f"{promises - kept - count['broken']} late"
    )
    print(f"blocks lost    {count['blocks_lost'] / max(count['blocks'], 1):.1%}")
    print(f"energy         {joules:.3g} J, of which {count['transmit_j']:.3g} J to transmit")
    if kept:
        print(f"               {1e9 * joules / count['cycles']:.3g} J per gigacycle done in time")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("url", nargs="?", default="http://127.0.0.1:8000")
    parser.add_argument("--reliability", type=float, default=0.99, help="share of promises to keep")
    parser.add_argument("--no-target", action="store_true", help="leave `reliability` unset")
    parser.add_argument("--seconds", type=float, default=3, help="how long tasks arrive")
    parser.add_argument("--tasks-per-s", type=float, default=300)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    torch.set_num_threads(1)

    options = {"schedule": True, "control_delay_ms": CONTROL_DELAY_MS}
    if not args.no_target:
        options["reliability"] = args.reliability

    with httpx.Client(base_url=args.url, timeout=120) as http:

        def send(method, path, **body):
            answer = http.request(method, f"/v1/pools/sionna{path}", json=body)
            if answer.is_error:
                sys.exit(answer.text)
            return answer.json()

        http.delete("/v1/pools/sionna")  # Start afresh if this has run before.
        send("PUT", "", network=NETWORK, options=options, clock="simulated")
        show(play(send, args))


if __name__ == "__main__":
    main()
