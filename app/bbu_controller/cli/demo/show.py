"""The demo's sequence of steps, and its terminal output."""

import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from rich.live import Live
from rich.text import Text

import bbu_solver
from bbu_controller import cases
from bbu_controller.cli.decision_tables import show_decision
from bbu_controller.cli.demo.processes import Child, claim_port, is_ready, url_at
from bbu_controller.cli.emulate import POOL
from bbu_controller.cli.interrupts import until_interrupted
from bbu_controller.cli.tallies import progress_line, summary
from bbu_controller.cli.terminal import note, out
from bbu_controller.emulators.client import PoolClient
from bbu_controller.emulators.tally import Tally
from bbu_controller.schemas.pool import CsiReport, PoolConfig, RoundRequest, TasksReport

_CASE = "munich-30"
_REFRESH_S = 0.2
_LOG_EVERY_S = 5


def run(port: int, rounds: int | None, ran_flags: list[str], nfv_flags: list[str]) -> None:
    port = claim_port(port)
    url, emulators = url_at(port), {}
    with until_interrupted(), ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="bbu-demo-")))
        out.print(f"Starting the service at {url}", soft_wrap=True)
        service = stack.enter_context(Child("service", folder, "serve", "--port", port))
        if not bbu_solver.is_compiled():
            note("Compiling the solver's kernels, since none are cached yet: about a minute.")
        service.wait_until(lambda: is_ready(url))

        common = ["--url", url, "--json"]
        nfv = Child("NFV emulator", folder, "emulate", "nfv", *common, *nfv_flags)
        stack.enter_context(nfv)
        _show_munich(url)
        nfv.wait_until(lambda: nfv.tally)  # It now knows to follow the pool from its first round.
        limit = ["--rounds", rounds] if rounds else []
        ran = Child("RAN emulator", folder, "emulate", "ran", *common, *limit, *ran_flags)
        stack.enter_context(ran)

        emulators = {"RAN": ran, "NFV": nfv}
        out.rule("Live: 150 users, 4 RRHs and 6 servers, one round per emulated 10 ms")
        out.print(
            Text.assemble("Dashboard: ", (f"{url}/#pool={POOL}", "bold cyan")), soft_wrap=True
        )
        out.print(f"API docs:  {url}/docs\nPress Ctrl-C to stop.\n", soft_wrap=True)
        _watch(service, emulators)
    if emulators:
        out.print(summary(_tallies(emulators)))


def _show_munich(url: str) -> None:
    """Report one scenario to a pool as its RRHs and nodes would, and show the decision."""
    scenario = cases.load(_CASE)
    network = scenario.network
    with PoolClient(url, _CASE) as client:
        client.configure(PoolConfig(network=network, options=scenario.options, clock="simulated"))
        for node in network.nodes:
            client.report_capacity(node.id, node.cpu_hz)
        for rrh in network.rrhs:
            client.report_csi(rrh.id, CsiReport(csi=[c for c in scenario.csi if c.rrh == rrh.id]))
            tasks = TasksReport(tasks=[task for task in scenario.tasks if task.rrh == rrh.id])
            client.report_tasks(rrh.id, tasks)
        decision = client.offload(RoundRequest(), key=_CASE)
    out.rule(f"Munich: {len(scenario.tasks)} tasks on ray-traced channels, reported over HTTP")
    show_decision(scenario, decision)
    out.print()


def _watch(service: Child, emulators: dict[str, Child]) -> None:
    """Show the totals until the RAN emulator has finished and the NFV emulator has caught up."""
    logged_s = time.monotonic()
    with Live(console=out, auto_refresh=False, transient=True) as live:
        while True:
            is_finished, tallies = emulators["RAN"].is_finished(), _tallies(emulators)
            if is_finished and tallies["NFV"].now_ms >= tallies["RAN"].now_ms:
                return
            service.check()
            emulators["NFV"].check()
            if out.is_terminal:
                live.update(summary(tallies), refresh=True)
            elif time.monotonic() - logged_s > _LOG_EVERY_S:
                out.print(progress_line(tallies["RAN"]), soft_wrap=True)
                logged_s = time.monotonic()
            time.sleep(_REFRESH_S)


def _tallies(emulators: dict[str, Child]) -> dict[str, Tally]:
    return {name: child.tally or Tally() for name, child in emulators.items()}
