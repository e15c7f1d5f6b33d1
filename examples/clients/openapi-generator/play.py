"""Two rounds, progress reports and an error, through OpenAPI Generator's client for Python."""

import sys
from contextlib import suppress

import bbu_api as api
from bbu_api.exceptions import ApiException, NotFoundException

POOL = "openapi-generator"

with api.ApiClient(api.Configuration(host=sys.argv[1])) as client:
    pools, reports = api.PoolsApi(client), api.ReportsApi(client)
    decisions, tasks = api.DecisionsApi(client), api.TasksApi(client)
    with suppress(NotFoundException):
        pools.delete_pool(POOL)  # Start afresh if this has run before.

    radio = api.Rrh(id="rrh-1", antennas=2, fronthaul_bps=6e8)
    node = api.Node(id="bbu", cpu_hz=1e9, energy_coefficient=1e-28)
    network = api.Network(
        bbu_node="bbu", bandwidth_hz=2e7, noise_psd_dbm_per_hz=-150, rrhs=[radio], nodes=[node]
    )
    pools.put_pool(POOL, api.PoolConfig(network=network, clock="simulated"))
    reports.report_capacity(POOL, "bbu", api.CapacityReport(cpu_hz=2e9))
    heard = api.ChannelReport(ue="ue-1", re=[1e-4, -2e-5], im=[3e-5, 8e-5])
    reports.report_csi(POOL, "rrh-1", api.CsiReport(csi=[heard]))
    task = api.TaskReport(
        id="task-1", ue="ue-1", cycles=1e6, bits=1e5, deadline_ms=40, max_power_w=0.5
    )
    reports.report_tasks(POOL, "rrh-1", api.TasksReport(tasks=[task]))

    for grant in decisions.offload(POOL, idempotency_key="round-1").accepted:
        print(f"{grant.task} runs on {grant.node} at {grant.cpu_hz:.0f} Hz")
        print(f"{grant.task} is {tasks.complete_task(POOL, grant.task).state}")

    # A round with CPU schedules, which brings its reports in the same request.
    sizes = {"cycles": 2e6, "bits": 1e5, "deadline_ms": 40, "max_power_w": 0.5}
    request = api.RoundRequest(
        now_ms=10,
        csi=[api.Channel(rrh="rrh-1", ue="ue-2", re=[2e-5, 9e-5], im=[-7e-5, 1e-5])],
        tasks=[
            api.RoundTask(id="task-2", ue="ue-1", rrh="rrh-1", **sizes),
            api.RoundTask(id="task-3", ue="ue-2", rrh="rrh-1", **sizes),
        ],
        options=api.Options(schedule=True),
    )
    for grant in decisions.offload(POOL, round_request=request).accepted:
        print(f"{grant.task} starts to run after {grant.cpu_schedule[0].from_ms:.3f} ms")

    # The RRH has received all of one upload, and a fifth of the other.
    uploads = [
        api.TaskProgress(task="task-2", sent_bits=1e5),
        api.TaskProgress(task="task-3", sent_bits=2e4),
    ]
    report = api.ProgressReport(now_ms=45, progress=uploads)
    print(f"At risk: {', '.join(reports.report_rrh_progress(POOL, 'rrh-1', report).at_risk)}")

    # At their deadline, the node has finished the first task, and drops the second.
    ends = [
        api.TaskProgress(task="task-2", done_cycles=2.1e6, ended_ms=49),
        api.TaskProgress(task="task-3", missed=True),
    ]
    reports.report_node_progress(POOL, "bbu", api.ProgressReport(now_ms=50, progress=ends))
    for name in ("task-2", "task-3"):
        print(f"{name} is {tasks.get_task(POOL, name).state}")

    try:
        heard.re = [1e-4]  # The RRH has two antennas.
        reports.report_csi(POOL, "rrh-1", api.CsiReport(csi=[heard]))
    except ApiException as error:
        print(f"{error.status} {error.data.code} at {error.data.errors[0].pointer}")
