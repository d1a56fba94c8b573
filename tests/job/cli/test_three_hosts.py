"""A job over TCP across three hosts, which are network namespaces that only this test can reach."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from job.running import (
    PATIENCE_SECONDS,
    compile_counter,
    counter_result,
    is_running,
    paused_ranks,
    started,
    wait_until,
    write_ring,
)
from support import SCRIPTS, launcher

SUBNET = "198.18.0"  # reserved for tests of networks
LOGIN, *HOSTS = (f"{SUBNET}.{number}" for number in range(1, 5))
IS_OPEN_MPI = "openmpi" in launcher(1)[0]
JOB = """
program: programs.py:Counter
input: ring.txt
output: result.csv
checkpoint: {dir: saved, every: 2}
"""


def end_processes_in(namespace):
    """Only this test starts processes there. Open MPI's daemons detach, and one that is cut off would stay."""
    assert namespace != os.readlink("/proc/self/ns/net")
    for link in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if os.readlink(link / "ns/net") == namespace:
                os.kill(int(link.name), signal.SIGKILL)


class Network:
    """A login node with a bridge, and hosts plugged into it. A namespace lasts while its `cat` has an open input."""

    def __init__(self, cleanup):
        self._holders = {}
        for address in (LOGIN, *HOSTS):
            script = f"hostname {address} && ip link set lo up && echo ready && exec cat"
            command = ["unshare", "--net", "--uts", "sh", "-c", script]
            holder = cleanup.enter_context(
                subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
                )
            )
            if (answer := holder.stdout.readline().strip()) != "ready":
                pytest.skip(f"network namespaces are not allowed here: {answer}")
            self._holders[address] = holder.pid
            cleanup.callback(end_processes_in, os.readlink(f"/proc/{holder.pid}/ns/net"))
        try:
            self._wire()
        except subprocess.CalledProcessError as error:
            pytest.skip(f"network namespaces cannot be linked here: {error.stderr}")
        # Stands in for ssh.
        cases = "".join(f'{host}) exec {" ".join(self.enter(host))} sh -c "$*";;\n' for host in HOSTS)
        Path("remote").write_text(f"#!/bin/sh\nhost=$1; shift\ncase $host in\n{cases}esac\nexit 255\n")
        Path("remote").chmod(0o755)

    def _wire(self):
        self.ip(LOGIN, "link add eth0 type bridge", f"address add {LOGIN}/24 dev eth0", "link set eth0 up")
        for number, host in enumerate(HOSTS):
            cable = f"link add port{number} type veth peer name eth0 netns {self._holders[host]}"
            self.ip(LOGIN, cable, f"link set port{number} master eth0 up")
            self.ip(host, f"address add {host}/24 dev eth0", "link set eth0 up")

    def enter(self, host):
        return ["nsenter", f"--target={self._holders[host]}", "--net", "--uts"]

    def ip(self, host, *commands):
        for command in commands:
            subprocess.run([*self.enter(host), "ip", *command.split()], check=True, capture_output=True, text=True)

    def bytes_sent(self, host):
        lines = Path(f"/proc/{self._holders[host]}/net/dev").read_text().splitlines()
        return next(int(line.split()[9]) for line in lines if line.split()[0] == "eth0:")

    def job(self, hosts, *options):
        mpiexec, remote = launcher(len(hosts)), str(Path("remote").resolve())
        if IS_OPEN_MPI:
            settings = {"plm_rsh_agent": remote, "plm_rsh_no_tree_spawn": "1", "pml": "ob1", "btl": "tcp,self"}
            mpiexec += ["--host", ",".join(hosts), "--bind-to", "none", "--mca", "mpi_yield_when_idle", "1"]
            mpiexec += [word for setting in settings.items() for word in ("--mca", *setting)]
        else:
            mpiexec += ["-launcher", "rsh", "-launcher-exec", remote, "-hosts", ",".join(hosts), "-iface", "eth0"]
            mpiexec += ["-genv", "UCX_TLS", "tcp,self", "-genv", "FI_PROVIDER", "tcp"]
        return [*self.enter(LOGIN), *mpiexec, SCRIPTS / "pregel-run", "job.yaml", "--threads", "1", *options]


@pytest.fixture
def network(folder):
    for tool in ("unshare", "nsenter", "ip"):
        if shutil.which(tool) is None:
            pytest.skip(f"network namespaces need the command {tool}")
    with contextlib.ExitStack() as cleanup:
        yield Network(cleanup)


@pytest.mark.mpi
def test_a_job_loses_one_of_three_hosts_and_resumes_on_two(network):
    edges = write_ring(5000)
    Path("job.yaml").write_text(JOB)
    compile_counter()

    with open("errors", "w") as log, started(network.job(HOSTS, "--set", "max_wait_seconds=6"), stderr=log) as process:
        ranks = paused_ranks(process, 3)
        assert all(network.bytes_sent(host) > 100_000 for host in HOSTS)  # so the ranks do not share memory
        network.ip(LOGIN, "link set port2 down")
        Path("go").touch()
        wait_until(lambda: not any(map(is_running, ranks)))
        wait_until(lambda: "A host may be lost" in Path("errors").read_text())
        # Open MPI's launcher goes on waiting for its lost daemon, and is killed here as a scheduler would kill it.
        assert IS_OPEN_MPI or process.wait(PATIENCE_SECONDS) == 1
    assert not Path("result.csv").exists()

    with started(network.job(HOSTS[:2], "--resume", "--report", "report.json")) as process:
        assert "on 2 ranks" in (said := process.communicate(timeout=PATIENCE_SECONDS))[0], said
    assert json.loads(Path("report.json").read_text())["resumed_from"] == 6
    assert Path("result.csv").read_text() == counter_result(edges)
