"""Two rounds, progress reports and an error, through openapi-python-client's generated client."""

import sys

from bbu_api import Client, models
from bbu_api.api.decisions import offload
from bbu_api.api.pools import delete_pool, put_pool
from bbu_api.api.reports import (
    report_capacity,
    report_csi,
    report_node_progress,
    report_rrh_progress,
    report_tasks,
)
from bbu_api.api.tasks import complete_task, get_task

POOL = "python"


def ok(answer):
    """This client returns errors, and does not raise them."""
    if isinstance(answer, models.ProblemDocument):
        sys.exit(answer.detail)
    return answer


network = models.Network(
    bbu_node="bbu",
    bandwidth_hz=2e7,
    noise_psd_dbm_per_hz=-150,
    rrhs=[models.Rrh(id="rrh-1", antennas=2, fronthaul_bps=6e8)],
    nodes=[models.Node(id="bbu", cpu_hz=1e9, energy_coefficient=1e-28)],
)
config = models.PoolConfig(network=network, clock=models.PoolConfigClock.SIMULATED)
channel = models.ChannelReport(ue="ue-1", re=[1e-4, -2e-5], im=[3e-5, 8e-5])
task = models.TaskReport(
    id="task-1", ue="ue-1", cycles=1e6, bits=1e5, deadline_ms=40, max_power_w=0.5
)

with Client(sys.argv[1]) as client:
    delete_pool.sync(POOL, client=client)  # Start afresh if this has run before.
    ok(put_pool.sync(POOL, client=client, body=config))
    ok(report_capacity.sync(POOL, "bbu", client=client, body=models.CapacityReport(cpu_hz=2e9)))
    ok(report_csi.sync(POOL, "rrh-1", client=client, body=models.CsiReport(csi=[channel])))
    ok(report_tasks.sync(POOL, "rrh-1", client=client, body=models.TasksReport(tasks=[task])))

    decision = ok(offload.sync(POOL, client=client, idempotency_key="round-1"))
    for grant in decision.accepted:
        print(f"{grant.task} runs on {grant.node} at {grant.cpu_hz:.0f} Hz")
        print(f"{grant.task} is {ok(complete_task.sync(POOL, grant.task, client=client)).state}")

    # A round with CPU schedules, which brings its reports in the same request.
    sizes = {"cycles": 2e6, "bits": 1e5, "deadline_ms": 40, "max_power_w": 0.5}
    request = models.RoundRequest(
        now_ms=10,
        csi=[models.Channel(rrh="rrh-1", ue="ue-2", re=[2e-5, 9e-5], im=[-7e-5, 1e-5])],
        tasks=[
            models.RoundTask(id="task-2", ue="ue-1", rrh="rrh-1", **sizes),
            models.RoundTask(id="task-3", ue="ue-2", rrh="rrh-1", **sizes),
        ],
        options=models.Options(schedule=True),
    )
    for grant in ok(offload.sync(POOL, client=client, body=request)).accepted:
        print(f"{grant.task} starts to run after {grant.cpu_schedule[0].from_ms:.3f} ms")

    # The RRH has received all of one upload, and a fifth of the other.
    uploads = [
        models.TaskProgress(task="task-2", sent_bits=1e5),
        models.TaskProgress(task="task-3", sent_bits=2e4),
    ]
    report = models.ProgressReport(now_ms=45, progress=uploads)
    receipt = ok(report_rrh_progress.sync(POOL, "rrh-1", client=client, body=report))
    print(f"At risk: {', '.join(receipt.at_risk)}")

    # At their deadline, the node has finished the first task, and drops the second.
    ends = [
        models.TaskProgress(task="task-2", done_cycles=2.1e6, ended_ms=49),
        models.TaskProgress(task="task-3", missed=True),
    ]
    report = models.ProgressReport(now_ms=50, progress=ends)
    ok(report_node_progress.sync(POOL, "bbu", client=client, body=report))
    for name in ("task-2", "task-3"):
        print(f"{name} is {ok(get_task.sync(POOL, name, client=client)).state}")

    channel.re = [1e-4]  # The RRH has two antennas.
    problem = report_csi.sync(POOL, "rrh-1", client=client, body=models.CsiReport(csi=[channel]))
    print(f"{problem.status} {problem.code} at {problem.errors[0].pointer}")
