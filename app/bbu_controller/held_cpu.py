"""The reasons for rejections, where earlier tasks hold CPU that the solver was not offered.

To the solver such a node is just slow, so it may find a task impossible "even alone". Those tasks
are judged again here, on whole nodes.
"""

from dataclasses import replace

import bbu_solver
from bbu_controller.schemas import Network, Scenario
from bbu_controller.schemas.to_solver import shared_network
from bbu_solver import Bottleneck, Problem, Rejection, Result
from bbu_solver.explain import Explainer
from bbu_solver.model.allowances import with_allowances
from bbu_solver.model.alone import alone
from bbu_solver.model.lone_uplink import LoneUplink
from bbu_solver.model.routes import routes_for


def explain(
    scenario: Scenario, problem: Problem, options: bbu_solver.Options, result: Result
) -> Result:
    """Return the same result, with reasons that allow for the scenario's `held`."""
    if not scenario.held:
        return result
    doubted = {r.task for r in result.rejections if r.reason in ("radio", "compute")}
    if not (doubted := doubted - problem.promises.keys()):
        return result
    held_hz = {entry.node: entry.cpu_hz for entry in scenario.held}
    network = shared_network(_whole(scenario.network, held_hz))
    whole = Problem(network, problem.tasks, problem.gain, problem.promises, problem.receiver)
    allowed = with_allowances(whole, options)
    routes = routes_for(allowed)
    explainer = Explainer(
        problem=whole,
        options=options,
        routes=routes,
        alone=alone(allowed, routes, LoneUplink(whole, options).best),
        allocation=result.allocation,
        report=result.report,
        interrupted=False,
    )
    fits = explainer.alone.fits
    again = {
        r.task: _contention(explainer, r.task, held_hz) if fits[r.task] else r
        for r in explainer.rejections({})
        if r.task in doubted
    }
    return replace(result, rejections=tuple(again.get(r.task, r) for r in result.rejections))


def _whole(network: Network, held_hz: dict[str, float]) -> Network:
    nodes = [
        node.model_copy(update={"cpu_hz": node.cpu_hz + held_hz.get(node.id, 0.0)})
        for node in network.nodes
    ]
    return network.model_copy(update={"nodes": nodes})


def _contention(whole: Explainer, k: int, held_hz: dict[str, float]) -> Rejection:
    """Return a rejection that blames the node on which the task would be quickest."""
    network = whole.problem.network
    n = int(whole.routes.node[whole.alone.latency_s[k].argmin()])
    node, alone_s = network.node_ids[n], whole.alone.min_deadline_s[k]
    detail = (
        f"Alone it would take {1e3 * (alone_s + whole.options.control_delay_s):.4g} ms of its "
        f"{1e3 * whole.problem.tasks.deadline_s[k]:.4g} ms, but earlier tasks hold "
        f"{held_hz.get(node, 0.0) / 1e6:.6g} of the {network.cpu_hz[n] / 1e6:.6g} MHz "
        f"of node {node}."
    )
    return Rejection(k, "contention", detail, bottleneck=Bottleneck("node", n))
