"""The first act: one scenario, reported to a pool as its RRHs and nodes would."""

from bbu_controller.emulators.client import PoolClient
from bbu_controller.schemas import ChannelReport, Decision, Scenario, TaskReport
from bbu_controller.schemas.pool import CsiReport, PoolConfig, RoundRequest, TasksReport

CASE = "munich-30"


def report(client: PoolClient, scenario: Scenario) -> Decision:
    """Every task of the scenario must name its RRH."""
    network = scenario.network
    client.configure(PoolConfig(network=network, options=scenario.options, clock="simulated"))
    for node in network.nodes:
        client.report_capacity(node.id, node.cpu_hz)
    for rrh in network.rrhs:
        csi = [c.model_dump(exclude={"rrh"}) for c in scenario.csi if c.rrh == rrh.id]
        tasks = [t.model_dump(exclude={"rrh"}) for t in scenario.tasks if t.rrh == rrh.id]
        client.report_csi(rrh.id, CsiReport(csi=[ChannelReport(**fields) for fields in csi]))
        client.report_tasks(rrh.id, TasksReport(tasks=[TaskReport(**fields) for fields in tasks]))
    return client.offload(RoundRequest(), key=CASE)
