"""`python -m benchmarks.real_time [EMULATOR FLAGS]` runs the RAN emulator on the wall clock.

It has the demo's 5G radio, reliability and misdeclared cycles, unless `--plain` is given. With
`--release DIR`, which implies `--plain`, the same emulator first plays against release 0.2.
"""

import argparse
import subprocess

from bbu_controller.cli.emulate import NR_FLAGS, RELIABILITY_FLAGS
from benchmarks import release
from tests.live import BBU


def emulate(server, flags):
    subprocess.run([BBU, "emulate", "ran", "--url", server.url, "--wall-clock", *flags], check=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    release.add_argument(parser)
    parser.add_argument("--rounds", type=int, default=3_000)
    parser.add_argument("--plain", action="store_true", help="start from the emulator's defaults")
    given, flags = parser.parse_known_args()
    defaults = () if given.plain or given.release else (*NR_FLAGS, *RELIABILITY_FLAGS)
    flags = [*defaults, *flags, f"--rounds={given.rounds}"]
    with release.services(given.release) as servers:
        for name, server in servers.items():
            print(name.capitalize(), flush=True)
            emulate(server, flags)


if __name__ == "__main__":
    main()
