"""A Slurm cluster of four nodes on this machine.

It lives in namespaces of its own. Its only network is loopback, its mounts are private, and the kernel ends all its
processes when the first one ends, which happens when this process closes a pipe or dies.
"""

import contextlib
import os
import shutil
import subprocess

import pytest
from job.running import PATIENCE_SECONDS, wait_until
from support import SCRIPTS

NODES = ["node1", "node2", "node3", "node4"]
_SYSTEM_PATH = f"{os.defpath}:/usr/sbin:/sbin"
_COMMANDS = ["unshare", "nsenter", "ip", "mount", "munged", "slurmctld", "slurmd", "srun", "script"]
_OPEN_MPI_ON_LOOPBACK = {
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_btl_tcp_if_include": "lo",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}

# No plugin here touches a control group, and config_overrides lets a node claim more cores than the machine has.
# A requeued job waits for cred_expire seconds.
_SETTINGS = """
ClusterName=test
SlurmctldHost=login(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.socket,cred_expire=10
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/%n
SlurmctldPidFile={folder}/login.pid
SlurmdPidFile={folder}/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
MpiDefault=none
LaunchParameters=use_interactive_step
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MessageTimeout=60
KillWait=5
MailProg=/bin/true
TmpFS={folder}/%n
NodeName=node[1-4] NodeHostname=node[1-4] NodeAddr=127.0.0.[11-14] Port=[17001-17004] CPUs=32
PartitionName=all Nodes=ALL Default=YES
"""
_START = """
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # name lookup wants an address other than 127.0.0.1
mount --bind hosts /etc/hosts
mount -t tmpfs tmpfs /dev/shm
hostname login
munged --force --key-file="$PWD/munge.key" --socket="$PWD/munge.socket" --pid-file="$PWD/munge.pid" \
    --log-file="$PWD/munge.log" --seed-file="$PWD/munge.seed"
slurmctld -D > login.log 2>&1 &
for node in "$@"; do
    mkdir "$node"
    unshare --uts sh -c "hostname $node && exec slurmd -D -N $node" > "$node.log" 2>&1 &
done
echo ready
read -r _
"""


class Cluster:
    def __init__(self, folder, first_process):
        self._enter = ["nsenter", f"--target={first_process}", "--net", "--uts", "--mount", "--pid"]
        self._settings = folder / "slurm.conf"

    def run(self, script, **variables):
        """Run a shell script on the login node, in the working folder."""
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(("SLURM_", "MPI4PY_"))}
        ours = {"SLURM_CONF": str(self._settings), "PATH": f"{SCRIPTS}:{os.environ['PATH']}"}
        return subprocess.run(
            [*self._enter, f"--wdns={os.getcwd()}", "timeout", "-k5", str(PATIENCE_SECONDS), "bash", "-c", script],
            env=inherited | _OPEN_MPI_ON_LOOPBACK | ours | variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )

    def wait_until_idle(self):
        wait_until(lambda: self.run("sinfo --noheader --format='%t %D'").stdout.split() == ["idle", str(len(NODES))])


@contextlib.contextmanager
def running_cluster(folder):
    if missing := [name for name in _COMMANDS if not shutil.which(name, path=_SYSTEM_PATH)]:
        pytest.skip(f"a Slurm cluster needs these commands: {', '.join(missing)}")
    isolate = ["unshare", "--net", "--uts", "--pid", "--mount-proc", "--kill-child"]
    if (trial := subprocess.run([*isolate, "true"], capture_output=True, text=True)).returncode:
        pytest.skip(f"namespaces are not allowed here: {trial.stderr.strip()}")

    (folder / "slurm.conf").write_text(_SETTINGS.format(folder=folder))
    addresses = [f"127.0.0.{number} {node}\n" for number, node in enumerate(NODES, 11)]
    (folder / "hosts").write_text("".join(["127.0.0.1 localhost login\n", *addresses]))
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    with subprocess.Popen(
        [*isolate, "bash", "-ec", _START, "bash", *NODES],
        cwd=folder,
        env={"PATH": _SYSTEM_PATH, "SLURM_CONF": str(folder / "slurm.conf")},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as holder:
        said = []
        while (line := holder.stdout.readline()) != "ready\n":
            assert line, "".join(said)
            said.append(line)
        with open(f"/proc/{holder.pid}/task/{holder.pid}/children") as children:
            cluster = Cluster(folder, int(children.read()))
        cluster.wait_until_idle()
        if "can not load PMIx" in cluster.run("srun --mpi=pmix true").stderr:
            pytest.skip("Slurm cannot load PMIx, which Debian has in libpmix-dev")
        yield cluster
