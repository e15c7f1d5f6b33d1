"""This client has `tests/forkserver.py` run a command. As a script, it stands in for the command.

It sends three streams and a line of JSON. Two lines come back: `pid N`, and in the end
`status N`. The script imports little, since it starts once for each command of the docs.
"""

import json
import os
import select
import signal
import socket
import sys

ADDRESS_VARIABLE = "TESTS_FORK_SERVER"


class Forked:
    """A forked command has those parts of `subprocess.Popen` that the tests use."""

    def __init__(self, arguments, cwd, env, streams):
        self.returncode = None
        self._connection = socket.socket(socket.AF_UNIX)
        self._connection.connect(os.environ[ADDRESS_VARIABLE])
        socket.send_fds(self._connection, [b"\0"], [stream.fileno() for stream in streams])
        request = {"arguments": arguments, "cwd": os.path.realpath(cwd), "env": dict(env)}
        self._connection.sendall(json.dumps(request).encode() + b"\n")
        try:
            self.pid = self._read_number("pid")
        except ConnectionError:
            self._connection.close()
            raise

    def poll(self):
        return self._status(0)

    def wait(self, timeout=None):
        if self._status(timeout) is None:
            raise TimeoutError(f"process {self.pid} still runs after {timeout} s")
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            try:
                os.kill(self.pid, number)
            except ProcessLookupError:  # It has ended, and its status is on the way.
                self.wait()

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)

    def _status(self, timeout):
        if self.returncode is None and select.select([self._connection], [], [], timeout)[0]:
            with self._connection:
                self.returncode = self._read_number("status")
        return self.returncode

    def _read_number(self, expected):
        """The label is checked, since a status taken for a pid would signal other processes."""
        line = b""
        while not line.endswith(b"\n"):
            if not (byte := self._connection.recv(1)):
                raise ConnectionError("the fork server has ended")
            line += byte
        label, number = line.decode().split()
        if label != expected:
            raise ConnectionError(f"expected a {expected} from the fork server, not {line!r}")
        return int(number)


if __name__ == "__main__":
    status = Forked(sys.argv[1:], ".", os.environ, (sys.stdin, sys.stdout, sys.stderr)).wait()
    sys.exit(status if status >= 0 else 128 - status)
