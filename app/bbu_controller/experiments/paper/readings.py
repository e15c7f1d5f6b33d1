"""The paper's results. Its JTO is `jto-ccp` here.

Table IV is printed in the paper. The other values were read off its plots by a model, and are good
to about one task.
"""

from collections.abc import Iterable

from bbu_controller.experiments.charts import Point


def _ratios(
    panel: str, series: str, xs: Iterable[float], accepted: Iterable[int], requested: int
) -> dict[Point, float]:
    return {Point(panel, series, x): n / requested for x, n in zip(xs, accepted, strict=True)}


FIG_3A = {
    **_ratios("", "jto-ccp", range(5, 55, 5), [2, 4, 6, 8, 10, 15, 20, 25, 27, 30], 30),
    **_ratios("", "asm", range(5, 55, 5), [2, 4, 6, 8, 10, 13, 15, 18, 20, 22], 30),
}
FIG_3B = {
    Point("", method, tasks): min(tasks, plateau) / tasks
    for method, plateau in (("jto-ccp", 31), ("asm", 22))
    for tasks in range(10, 110, 10)
}
FIG_4B = {
    **_ratios("", "jto-ccp", [1, 29], [15, 15], 30),
    **_ratios("", "dto", [4.5, 23], [15, 0], 30),
}
FIG_7 = {
    **_ratios("L = 1e6 cycles", "jto-ccp", range(5, 40, 5), [3, 7, 11, 16, 20, 20, 20], 20),
    **_ratios("L = 2e6 cycles", "jto-ccp", range(5, 40, 5), [1, 3, 6, 8, 11, 16, 20], 20),
    **_ratios("L = 2e6 cycles", "lto", range(5, 40, 5), [1, 3, 6, 8, 12, 17, 20], 20),
}
TABLE_4 = {
    **_ratios("jto-ccp", "T = 10 ms", [1, 10, 20], [0, 5, 10], 10),
    **_ratios("jto-ccp", "T = 50 ms", [1, 10, 20], [5, 9, 10], 10),
    **_ratios("jto-ccp", "T = 100 ms", [1, 10, 20], [9, 10, 10], 10),
}
