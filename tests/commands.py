"""Commands that a test starts, watches and stops."""

import json
import os
import signal
from contextlib import suppress

from tests.live import FIRST_COMPILE_S, environment, spawn, wait_until


class Command:
    """Runs in a process group of its own, with its output in files. `settings` are `BBU_*`."""

    def __init__(self, folder, *arguments, **settings):
        folder.mkdir(parents=True, exist_ok=True)
        self._out, self._err = folder / "stdout", folder / "stderr"
        with self._out.open("wb") as out, self._err.open("wb") as err:
            self.process = spawn(
                arguments, folder, environment(**settings), out, err, own_group=True
            )

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    @property
    def tally(self):
        """The last whole line of an emulator's `--json`."""
        lines = self.stdout.split("\n")[:-1]
        return json.loads(lines[-1]) if lines else {}

    def until(self, condition):
        """Wait for something that cannot happen once this command has ended."""

        def holds():
            has_ended, result = self.process.poll() is not None, condition()
            assert result or not has_ended, self.stdout[-2000:] + self.stderr[-2000:]
            return result

        return wait_until(holds, FIRST_COMPILE_S)

    def wait(self, seconds=FIRST_COMPILE_S):
        return self.process.wait(seconds)

    def stop(self):
        self.process.terminate()
        return self.wait(60)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
