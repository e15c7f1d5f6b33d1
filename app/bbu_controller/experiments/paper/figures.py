"""Every figure, by the name that `bbu reproduce` takes."""

from bbu_controller.experiments.charts import Chart, stacked_bars, table
from bbu_controller.experiments.paper import readings, samples
from bbu_controller.experiments.paper.figure import Figure

_DEADLINE = "deadline T (ms)"
_LATENCY = "mean latency of accepted tasks (ms)"


def _acceptance(title: str, x_label: str) -> Chart:
    return Chart(title, x_label, "acceptance ratio", scales={"ylim": (-0.04, 1.04)})


FIGURES = {
    "3a": Figure(
        "fig3a",
        _acceptance("Fig. 3a: acceptance by deadline, 30 tasks", _DEADLINE),
        "deadline_ms",
        samples.acceptance_by_deadline,
        readings.FIG_3A,
    ),
    "3b": Figure(
        "fig3b",
        _acceptance("Fig. 3b: acceptance by load, T = 40 ms", "tasks K"),
        "tasks",
        samples.acceptance_by_tasks,
        readings.FIG_3B,
    ),
    "4a": Figure(
        "fig4a",
        Chart(
            "Fig. 4a: convergence of the feasibility analysis",
            "iteration",
            "total lateness Σα (ms)",
            scales={"yscale": "symlog", "ylim": (-0.2, None)},
        ),
        "iteration",
        samples.lateness_by_iteration,
    ),
    "4b": Figure(
        "fig4b",
        _acceptance("Fig. 4b: joint against disjoint, 30 tasks, T = 30 ms", "T_RAN (ms)"),
        "ran_ms",
        samples.acceptance_by_ran_share,
        readings.FIG_4B,
    ),
    "5a": Figure(
        "fig5a",
        Chart("Fig. 5a: latency by data size, 30 tasks, T = 20 ms", "data D (Mbit)", _LATENCY),
        "megabits",
        samples.latency_by_bits,
    ),
    "5b": Figure(
        "fig5b",
        Chart("Fig. 5b: latency by load, 30 tasks, T = 20 ms", "load L (10⁶ cycles)", _LATENCY),
        "megacycles",
        samples.latency_by_cycles,
    ),
    "6": Figure(
        "fig6",
        Chart(
            "Fig. 6: where three classes of 10 tasks run, L = 10⁷ cycles",
            "node capacity C (GHz)",
            "tasks",
            stacked_bars,
        ),
        "cpu_ghz",
        samples.placement_by_capacity,
    ),
    "7": Figure(
        "fig7",
        _acceptance("Fig. 7: against the bound LTO, 20 tasks on two nodes", _DEADLINE),
        "deadline_ms",
        samples.acceptance_against_lto,
        readings.FIG_7,
    ),
    "table4": Figure(
        "table4",
        Chart("Table IV: acceptance ratio by class (published in brackets)", "C (GHz)", "", table),
        "cpu_ghz",
        samples.acceptance_by_class,
        readings.TABLE_4,
    ),
    "power": Figure(
        "power",
        Chart(
            "Power by deadline, on tasks that every method accepts",
            _DEADLINE,
            "transmit and compute power per task (dBm)",
        ),
        "deadline_ms",
        samples.power_by_deadline,
    ),
}
