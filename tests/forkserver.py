"""The fork server starts `bbu` commands without their two seconds of imports and kernel loading.

It loads the product once, at the first request, and forks for each command. The command is a real
process in a session of its own, so signals, limits and `kill -9` act on it as on any other.
`tests/forked.py` is the client, and describes the messages.
"""

import atexit
import gc
import importlib
import json
import os
import pkgutil
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import types
import warnings
from contextlib import contextmanager, suppress

from tests.forked import ADDRESS_VARIABLE

LIBRARIES = "cvxpy", "matplotlib.backends.backend_agg", "matplotlib.figure", "psycopg", "typer"
NOT_LOADED = "__main__", "cli"
"""The consoles of `cli` look at their terminal on import, so each command imports them."""

_exit_status = 1


@contextmanager
def running(root):
    """Run a fork server, and name it in the environment of this process and of its children."""
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address := f"{folder}/socket")
        listener.listen(64)
        with subprocess.Popen(
            [sys.executable, "-m", __name__, str(listener.fileno())],
            cwd=root,
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            start_new_session=True,
        ) as process:
            listener.close()  # Should the server die, its clients then fail and do not wait.
            os.environ[ADDRESS_VARIABLE] = address
            try:
                yield
            finally:
                del os.environ[ADDRESS_VARIABLE]
                process.kill()


def _load():
    """Import what commands need. A command that needs a module which fails here reports that."""
    import bbu_controller
    import bbu_solver

    gc.disable()
    parts = (part.name for part in pkgutil.iter_modules(bbu_controller.__path__))
    names = [f"bbu_controller.{part}" for part in parts if part not in NOT_LOADED]
    for name in (*names, "bbu_controller.api.server", "bbu_solver.published", *LIBRARIES):
        with suppress(Exception):
            importlib.import_module(name)
    with suppress(Exception):
        bbu_solver.warm_up()
    gc.freeze()
    gc.enable()


def _accept(listener):
    """Serve until the parent ends. Return a connection only in the process forked for it."""
    is_loaded = False
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        if not is_loaded:
            _load()
            signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # The kernel then reaps the supervisors.
            is_loaded = True
        connection, _ = listener.accept()
        if not os.fork():
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            listener.close()
            return connection
        connection.close()
    sys.exit()


def _supervise(connection, pid):
    """Report the command's exit status, and kill the command if its client goes away first."""

    def kill_if_abandoned():
        with suppress(OSError):
            connection.recv(1)
        with suppress(ProcessLookupError):
            os.killpg(pid, signal.SIGKILL)

    threading.Thread(target=kill_if_abandoned, daemon=True).start()
    with suppress(OSError):
        connection.sendall(b"status %d\n" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
    os._exit(0)


def _read_request(connection):
    """Return the client's streams and request. After this, only the supervisor reads."""
    _, streams, *_ = socket.recv_fds(connection, 1, 3)
    with connection.makefile() as lines:
        return streams, json.loads(lines.readline())


def _become_command(connection, streams, request):
    """Take on the client's streams, folder and environment."""
    os.setsid()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with connection:
        connection.sendall(b"pid %d\n" % os.getpid())
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    sys.stdin = open(0, closefd=False)  # noqa: SIM115
    sys.stdout, sys.stderr = (open(n, "w", buffering=1, closefd=False) for n in (1, 2))  # noqa: SIM115
    os.chdir(request["cwd"])
    os.environ.clear()
    os.environ.update(request["env"])
    tempfile.tempdir = None
    del sys.path[0]


def _run(arguments):
    match arguments:
        case ["bbu", *_]:
            from bbu_controller.cli import main

            sys.argv, sys.modules["__main__"] = arguments, types.ModuleType("__main__")
            main()
        case ["python", "-W", "error", "-c", program]:
            warnings.simplefilter("error")
            sys.path.insert(0, "")
            sys.argv, sys.modules["__main__"] = ["-c"], types.ModuleType("__main__")
            exec(program, vars(sys.modules["__main__"]))
        case _:
            raise ValueError(f"The fork server cannot run {arguments}.")


def _exit():
    """End the process after its threads and exit handlers, without freeing each of its objects."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(_exit_status)


if __name__ == "__main__":
    _this_module = sys.modules[__name__]  # A command gets a `__main__` of its own.
    atexit.register(_exit)  # The first handler runs last.
    _connection = _accept(socket.socket(fileno=int(sys.argv[1])))
    _streams, _request = _read_request(_connection)
    if _pid := os.fork():
        _supervise(_connection, _pid)
    _become_command(_connection, _streams, _request)
    try:
        _run(_request["arguments"])
        _exit_status = 0
    except SystemExit as stop:
        _exit_status = stop.code if isinstance(stop.code, int) else int(stop.code is not None)
        raise
