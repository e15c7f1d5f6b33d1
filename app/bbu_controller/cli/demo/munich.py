"""The demo's first part: one scenario, reported to a pool as its RRHs and nodes would report it."""

from bbu_controller.emulators.client import PoolClient
from bbu_controller.schemas import Decision, Scenario
from bbu_controller.schemas.pool import CsiReport, PoolConfig, RoundRequest, TasksReport

CASE = "munich-30"


def report(client: PoolClient, scenario: Scenario) -> Decision:
    """Report a scenario to a pool and return its decision. Every task must name its RRH."""
    network = scenario.network
    client.configure(PoolConfig(network=network, options=scenario.options, clock="simulated"))
    for node in network.nodes:
        client.report_capacity(node.id, node.cpu_hz)
    for rrh in network.rrhs:
        client.report_csi(rrh.id, CsiReport(csi=[c for c in scenario.csi if c.rrh == rrh.id]))
        tasks = TasksReport(tasks=[task for task in scenario.tasks if task.rrh == rrh.id])
        client.report_tasks(rrh.id, tasks)
    return client.offload(RoundRequest(), key=CASE)
