"""The compose file, with processes on loopback standing in for its containers."""

import signal
import subprocess
import time
from contextlib import ExitStack, suppress

import httpx
import pytest
import yaml

from bbu_controller.cli.emulate import NR_FLAGS, RELIABILITY_FLAGS
from bbu_controller.settings import Settings
from tests.commands import Command
from tests.live import BBU, free_port
from tests.pool.examples import network
from tests.tools import ROOT, tool

FILE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(FILE.read_text())["services"]
LISTENERS = "controller:8000", "replica-1:8000", "replica-2:8000", "proxy:8080", "prometheus:9090"


class Stage(ExitStack):
    """Each `service:port` of the compose network becomes a free port of this machine."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.ports = folder, {name: free_port() for name in LISTENERS}

    def local(self, text):
        for name, port in self.ports.items():
            text = text.replace(name, f"127.0.0.1:{port}")
        return text

    def run(self, name, *arguments, **settings):
        return self.enter_context(Command(self.folder / name, *arguments, **settings))

    def service(self, name, **settings):
        port = self.ports[f"{name}:8000"]
        command = self.run(name, BBU, *SERVICES[name]["command"], port=port, **settings)
        command.until(lambda: self.get(f"{name}:8000/readyz"))
        return command

    def emulator(self, name):
        return self.run(name, BBU, *map(self.local, SERVICES[name]["command"]), "--json")

    def mounted(self, name):
        """The configuration file that a service mounts, for this machine."""
        source = ROOT / SERVICES[name]["volumes"][0].partition(":")[0]
        text = source.read_text().replace("bind :8080", "bind proxy:8080")
        (self.folder / source.name).write_text(self.local(text))
        return self.folder / source.name

    def client(self, address):
        return httpx.Client(base_url=self.local(f"http://{address}"), trust_env=False, timeout=30)

    def make_pool(self, replica):
        with self.client(f"{replica}:8000") as http:
            http.put("/v1/pools/pool", json={"network": network()}).raise_for_status()

    def get(self, address):
        with suppress(httpx.TransportError):
            response = httpx.get(self.local(f"http://{address}"), trust_env=False)
            return response.json() if response.is_success else None


@pytest.fixture
def stage(tmp_path):
    with Stage(tmp_path) as stage:
        yield stage


def test_it_follows_the_compose_specification():
    checker = BBU.with_name("check-jsonschema")
    subprocess.run([checker, "--builtin-schema", "vendor.compose-spec", FILE], check=True)


def test_ports_are_published_on_loopback_only():
    published = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert {port.partition(":")[0] for port in published} == {"127.0.0.1"}


def test_the_controllers_and_the_proxy_have_time_to_finish_their_requests():
    needed_s = Settings.model_construct().lock_timeout_s
    controllers = [s for s in SERVICES.values() if s.get("command", [""])[0] == "serve"]
    assert len(controllers) == 3
    for service in (*controllers, SERVICES["proxy"]):
        assert int(service["stop_grace_period"].removesuffix("s")) > needed_s


def test_the_replicas_connections_fit_into_the_default_of_postgresql():
    replicas = [s for s in SERVICES.values() if "BBU_DB" in s.get("environment", ())]
    max_connections, reserved_for_superusers = 100, 3
    opened = len(replicas) * Settings.model_construct().max_db_connections
    assert 0 < opened < max_connections - reserved_for_superusers


@pytest.mark.parametrize("name", ["ran", "cluster-ran"])
def test_the_radio_network_is_the_demos(name):
    assert SERVICES[name]["command"][4:] == [*NR_FLAGS, *RELIABILITY_FLAGS]


def test_the_default_services_play_together(stage):
    assert {n for n, s in SERVICES.items() if "profiles" not in s} == {"controller", "ran", "nfv"}
    stage.service("controller")
    ran, nfv = stage.emulator("ran"), stage.emulator("nfv")
    ran.until(lambda: ran.tally.get("met"))
    nfv.until(lambda: nfv.tally.get("rounds"))
    assert stage.get("controller:8000/v1/pools/demo")["reliability"]["kept"] > 0
    assert ran.stop() == nfv.stop() == 0


@pytest.mark.slow
def test_compose_itself_accepts_it():
    command = tool("docker-compose"), "--file", FILE, "--profile", "cluster", "config"
    resolved = yaml.safe_load(subprocess.run(command, check=True, capture_output=True).stdout)
    database = resolved["services"]["postgres"]["environment"]
    expected = "postgresql://{POSTGRES_USER}:{POSTGRES_PASSWORD}@postgres:5432/{POSTGRES_USER}"
    for replica in ("replica-1", "replica-2"):
        assert resolved["services"][replica]["environment"]["BBU_DB"] == expected.format(**database)


@pytest.mark.slow
def test_the_cluster_is_monitored_and_outlives_a_replica(stage, postgres_url):
    haproxy, prometheus = tool("haproxy"), tool("prometheus")
    first, _ = (stage.service(name, db=postgres_url) for name in ("replica-1", "replica-2"))
    stage.run("proxy", haproxy, "-db", "-f", stage.mounted("proxy"))
    monitor = stage.run(
        "prometheus",
        prometheus,
        f"--config.file={stage.mounted('prometheus')}",
        "--storage.tsdb.path=data",
        stage.local("--web.listen-address=prometheus:9090"),
    )
    ran, nfv = stage.emulator("cluster-ran"), stage.emulator("cluster-nfv")

    def replicas_that_served():
        query = 'count by (instance) (bbu_request_seconds_count{operation="offload"})'
        answer = stage.get(f"prometheus:9090/api/v1/query?query={query}")
        return len(answer["data"]["result"]) if answer else 0

    monitor.until(lambda: replicas_that_served() == 2)
    first.process.kill()
    goal_ms = ran.tally["now_ms"] + 200
    nfv.until(lambda: nfv.tally["now_ms"] > goal_ms)
    assert ran.stop() == nfv.stop() == 0
    assert ran.tally["met"] > 0.9 * (ran.tally["met"] + ran.tally["late"]) > 0
    decided = int(stage.get("replica-2:8000/v1/pools/demo")["last_decision"])
    assert decided - ran.tally["rounds"] in (0, 1), "only a round cut off by the stop may differ"


@pytest.mark.slow
def test_the_proxy_bears_with_a_replica_that_stalls_and_drops_one_that_is_frozen(stage):
    haproxy = tool("haproxy")
    first, _ = (stage.service(name) for name in ("replica-1", "replica-2"))
    proxy = stage.run("proxy", haproxy, "-db", "-f", stage.mounted("proxy"))
    proxy.until(lambda: stage.get("proxy:8080/readyz"))
    first.process.send_signal(signal.SIGSTOP)
    time.sleep(5)
    first.process.send_signal(signal.SIGCONT)
    assert "replica-1 is DOWN" not in proxy.stderr
    time.sleep(2)
    with stage.client("proxy:8080") as http:
        for name in ("replica-1", "replica-2"):
            stage.make_pool(name)
        request = http.build_request("GET", "/v1/pools/pool/events")
        cut, spared = (http.send(request, stream=True) for _ in range(2))
        first.process.send_signal(signal.SIGSTOP)
        proxy.until(lambda: "streams/replica-1 is DOWN" in proxy.stderr)
        assert all(stage.get("proxy:8080/readyz") for _ in range(4))
        with pytest.raises((httpx.RemoteProtocolError, httpx.ReadError)):
            cut.read()
        assert http.post("/v1/pools/pool/offload").is_success
        assert "event: decision" in spared.iter_lines()


@pytest.mark.slow
def test_a_request_under_way_outlasts_the_stop_of_its_replica_and_of_the_proxy(stage):
    replica = stage.service("replica-1")
    proxy = stage.run("proxy", tool("haproxy"), "-db", "-f", stage.mounted("proxy"))
    proxy.until(lambda: "replicas/replica-2 is DOWN" in proxy.stderr)
    stage.make_pool("replica-1")

    def slow_body():
        yield b" " * 100
        replica.until(lambda: "bbu_body_memory_bytes 0" not in direct.get("/metrics").text)
        replica.process.terminate()
        proxy.until(lambda: "replicas/replica-1 is DOWN" in proxy.stderr)
        proxy.process.send_signal(signal.SIGUSR1)
        yield b"{}"

    with stage.client("proxy:8080") as http, stage.client("replica-1:8000") as direct:
        headers = {"Content-Type": "application/json"}
        answer = http.post("/v1/pools/pool/offload", content=slow_body(), headers=headers)
        assert answer.json()["id"] == "1"
    assert replica.wait(60) == proxy.wait(60) == 0
