"""`python -m benchmarks.margin` shows missed deadlines and transmit power by `sinr_margin_db`.

The RAN emulator judges both.
"""

import argparse
from tempfile import TemporaryDirectory

from bbu_controller.cli.emulate import CSI_AGE_MS, CSI_ERROR, SPEED_KMH
from bbu_controller.emulators.client import PoolClient
from bbu_controller.emulators.ran import emulate
from bbu_controller.emulators.tally import Tally
from bbu_controller.physics import Conditions
from bbu_controller.schemas import Options
from tests.live import Server


def run(url: str, conditions: Conditions, options: Options, seed: int, rounds: int) -> Tally:
    with PoolClient(url, f"margin-{options.sinr_margin_db}-seed-{seed}") as client:
        *_, tally = emulate(client, conditions, options, seed, rounds)
    return tally


def row(margin_db: float, tallies: list[Tally]) -> str:
    promised = sum(t.promised for t in tallies)
    cells = (
        f"{margin_db:g} dB",
        f"{promised / sum(t.requested for t in tallies):.1%}",
        f"{promised:,}",
        f"{sum(t.late for t in tallies) / promised:.2%}",
        f"{sum(t.broken for t in tallies) / promised:.2%}",
        f"{max(1 - t.met / t.promised for t in tallies):.2%}",
        f"{1e3 * sum(t.power_w(t.energy_j) for t in tallies) / len(tallies):.1f} mW",
    )
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--margins", type=float, nargs="+", default=[0, 0.5, 1, 1.5, 2, 3])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--rounds", type=int, default=1000)
    parser.add_argument("--speed-kmh", type=float, default=SPEED_KMH)
    parser.add_argument("--csi-error", type=float, default=CSI_ERROR)
    parser.add_argument("--csi-age-ms", type=float, default=CSI_AGE_MS)
    parser.add_argument("--schedule", action="store_true")
    given = parser.parse_args()
    conditions = Conditions(given.speed_kmh, given.csi_error, given.csi_age_ms)

    print("| Margin | Accepted | Promises | Late | Broken | Missed, worst seed | Transmit power |")
    print("|---:|---:|---:|---:|---:|---:|---:|")
    with TemporaryDirectory() as folder, Server(folder, log_level="warning") as server:
        for margin_db in given.margins:
            options = Options(sinr_margin_db=margin_db, schedule=given.schedule)
            seeds = range(given.seeds)
            tallies = [run(server.url, conditions, options, s, given.rounds) for s in seeds]
            print(row(margin_db, tallies), flush=True)


if __name__ == "__main__":
    main()
