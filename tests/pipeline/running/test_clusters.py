"""Clusters beyond the local one. Each test keeps to loopback, or to namespaces of its own."""

import os
import shutil
import signal
import socket
import subprocess
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from mallowrank_pipeline import load_results
from runs import BIN, SMALL, experiments, finish, launched, rows, saved, start, wait_until

if not hasattr(signal, "SIGKILL"):
    pytest.skip("these tests need the signals of Unix", allow_module_level=True)
pytestmark = pytest.mark.slow

HERE = ("report=false", "output_dir=run")
SEARCH_PATH = f"{os.environ['PATH']}:/usr/sbin:/sbin"
METHODS = """
import os, pathlib, psutil, signal, time

def in_a_job(data):
    assert os.environ["SLURM_JOB_NAME"] == "mallowrank"
    assert os.environ["MALLOC_TRIM_THRESHOLD_"] == str(2**28)
    assert os.environ["SLURM_CPUS_PER_TASK"] == os.environ["OMP_NUM_THREADS"]
    return data.items

def held(data):
    if len(data.items) != 7 and os.path.exists("hold"):
        pathlib.Path("busy" + os.environ["SLURM_JOB_ID"]).touch()
        while os.path.exists("hold"):
            time.sleep(0.05)
    return data.items

def ends_its_worker(data):
    if len(data.items) == 9 and os.path.exists("hold"):
        os.kill(psutil.Process().parents()[2].pid, signal.SIGKILL)
        time.sleep(600)
    return data.items

def slow(data):
    if "WORKER" in os.environ:
        pathlib.Path(os.environ["WORKER"]).touch()
        time.sleep(0.05)
    return data.items
"""
LOCAL_CLUSTER = [
    *("cluster=distributed.LocalCluster", "cluster.host=127.0.0.1", "cluster.n_workers=1"),
    *(f"cluster.{name}dashboard_address='127.0.0.1:0'" for name in ("", "worker_")),
    *("cluster.threads_per_worker=1", "cluster.silence_logs=50"),
]
# The worker ends itself, and the one that takes its place never gets ready.
DIES_WHEN_ASKED_FOR_A_RESULT = """
import os, pathlib

def die(*_, **__):
    pathlib.Path("died").touch()
    os._exit(1)

def dask_setup(worker):
    if os.path.exists("died"):
        os._exit(1)
    worker.handlers["get_data"] = die
"""
SLURM_CONF = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
AuthInfo=socket={home}/munge.socket
SlurmUser=root
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MailProg=/bin/true
KillWait=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES State=UP
"""


def program(name):
    return shutil.which(name, path=SEARCH_PATH) or pytest.skip(f"needs {name}")


class Host:
    """A network namespace, and the servers that a test has started in it."""

    def __init__(self, name, cleanup, log):
        self.name = f"mallowrank-{os.getpid()}-{name}"
        self._cleanup = cleanup
        self._log = log
        if subprocess.run([program("ip"), "netns", "add", self.name]).returncode:
            pytest.skip("needs the right to make network namespaces")
        cleanup.callback(subprocess.run, [program("ip"), "netns", "delete", self.name])
        self.prefix = [program("ip"), "netns", "exec", self.name]
        self.ip("link set lo up")

    def ip(self, words):
        subprocess.run([program("ip"), "-n", self.name, *words.split()], check=True)

    def serve(self, *command, **options):
        command = [*self.prefix, *command]
        server = subprocess.Popen(command, stdout=self._log, stderr=self._log, **options)
        self._cleanup.callback(server.wait)
        self._cleanup.callback(server.kill)
        return server


@pytest.fixture
def new_host(tmp_path):
    with open(tmp_path / "servers.log", "w") as log, ExitStack() as cleanup:
        yield lambda name: Host(name, cleanup, log)


def test_any_cluster_class_can_be_named(tmp_path, small_run):
    launched(tmp_path, *SMALL, *HERE, *LOCAL_CLUSTER, "time_limit=60")
    assert rows(tmp_path / "run") == rows(small_run)
    said = experiments(tmp_path, *SMALL, "cluster=no.Such", status=2)
    assert "cannot start the cluster no.Such" in said


@pytest.fixture
def slurm(tmp_path, new_host):
    daemons = [program(name) for name in ("munged", "slurmctld", "slurmd")]
    host = new_host("slurm")
    # Slurm looks its address up in a way that needs one besides loopback.
    host.ip("link add near type veth peer name far")
    host.ip("address add 10.77.0.1/24 dev near")
    name = socket.gethostname().partition(".")[0]
    (tmp_path / "slurm.conf").write_text(SLURM_CONF.format(host=name, home=tmp_path))
    (tmp_path / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1")  # This one needs no systemd.
    (tmp_path / "key").write_bytes(os.urandom(64))
    (tmp_path / "mine.py").write_text(METHODS)
    options = {"cwd": tmp_path, "env": os.environ | {"SLURM_CONF": str(tmp_path / "slurm.conf")}}
    files = [f"--{kind}-file={tmp_path / kind}" for kind in ("key", "pid", "seed")]
    munged = host.serve(daemons[0], "-F", "-f", f"--socket={tmp_path}/munge.socket", *files)
    wait_until((tmp_path / "munge.socket").exists, munged)
    controller = host.serve(daemons[1], "-D", **options)
    node = host.serve(daemons[2], "-D", **options)

    def ask(*command):
        return subprocess.run([*host.prefix, *command], capture_output=True, text=True, **options)

    wait_until(lambda: "idle" in ask("sinfo").stdout, node)

    def wait_until_empty():
        wait_until(lambda: not ask("squeue", "--noheader").stdout, controller)

    yield SimpleNamespace(
        ask=ask,
        wait_until_empty=wait_until_empty,
        options={"prefix": host.prefix, "env": options["env"]},
    )
    ask("scancel", "--name=mallowrank")
    wait_until_empty()


def on_slurm(method):
    cluster = ["cluster=slurm", "workers=2", "cluster.scheduler_options.host=127.0.0.1"]
    return [*SMALL, f"+method.mine._target_=mine.{method}", "methods=[exact,mine]", *HERE, *cluster]


def test_a_real_slurm_runs_the_jobs_and_is_left_empty(tmp_path, slurm):
    command = [*on_slurm("in_a_job"), "threads=2", "workers=1"]
    said = launched(tmp_path, *command, "cluster.queue=absent", status=2, **slurm.options)
    assert "invalid partition" in said.lower()
    launched(tmp_path, *command, **slurm.options)
    assert [row["cost"] is not None for row in rows(tmp_path / "run")] == [True] * 18
    slurm.wait_until_empty()


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGHUP, signal.SIGKILL])
def test_slurms_jobs_end_with_the_driver(tmp_path, slurm, ending):
    (tmp_path / "hold").touch()
    process = start(tmp_path, *on_slurm("held"), **slurm.options)
    try:
        wait_until(lambda: list(tmp_path.glob("busy*")), process)
    finally:
        process.send_signal(ending)
    if ending == signal.SIGKILL:
        finish(process, -9)
    else:
        assert "To resume" in finish(process, 130)
    slurm.wait_until_empty()


def test_a_preempted_job_fails_no_row(tmp_path, slurm):
    (tmp_path / "hold").touch()
    # Dask then gives up on a task with its first worker.
    slurm.options["env"] |= {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
    process = start(tmp_path, *on_slurm("held"), **slurm.options)
    try:
        wait_until(lambda: len(list(tmp_path.glob("busy*"))) == 2, process)
        job = min(tmp_path.glob("busy*")).name.removeprefix("busy")
        slurm.ask("scancel", job)
        wait_until(lambda: not slurm.ask("squeue", "--noheader", f"--jobs={job}").stdout, process)
        (tmp_path / "hold").unlink()
        finish(process)
    finally:
        process.kill()
    assert [row["cost"] is not None for row in rows(tmp_path / "run")] == [True] * 18


def test_a_job_that_is_lost_again_and_again_is_missing_and_is_tried_on_resuming(tmp_path):
    (tmp_path / "mine.py").write_text(METHODS)
    (tmp_path / "hold").touch()
    command = [*SMALL, "+method.mine._target_=mine.ends_its_worker", "methods=[css,mine]", *HERE]
    command.append("replications=1")
    settings = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
    said = launched(tmp_path, *command, *LOCAL_CLUSTER, env=settings, status=1)
    assert "rows are missing" in said
    assert "failed" not in {row["status"] for row in rows(tmp_path / "run")}
    assert saved(tmp_path / "run") < 6
    (tmp_path / "hold").unlink()
    experiments(tmp_path, *command, "workers=0")
    assert saved(tmp_path / "run") == 6


def test_the_driver_goes_on_when_the_last_worker_dies_holding_a_result(tmp_path):
    (tmp_path / "dying.py").write_text(DIES_WHEN_ASKED_FOR_A_RESULT)
    command = [*SMALL, *HERE, *LOCAL_CLUSTER, "cluster.preload=dying.py"]
    process = start(tmp_path, *command)
    try:
        next(line for line in process.stderr if "the cluster has no worker" in line)
    finally:
        process.send_signal(signal.SIGINT)
    assert "To resume" in finish(process, 130)


def test_a_worker_that_is_cut_off_costs_no_row(tmp_path, new_host):
    hub = new_host("hub")
    hub.ip("link add bridge type bridge")
    hub.ip("address add 10.77.0.1/24 dev bridge")
    hub.ip("link set bridge up")
    (tmp_path / "mine.py").write_text(METHODS)
    # Dask waits five minutes for a silent worker by default.
    settings = os.environ | {
        "DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "5s",
        "DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "11s",
        "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "5s",
    }
    address = "tcp://10.77.0.1:8786"
    hub.serve(BIN / "dask", "scheduler", "--host", "10.77.0.1", "--no-dashboard", env=settings)
    for number in (2, 3):
        worker = new_host(number)
        hub.ip(f"link add to{number} type veth peer name wire netns {worker.name}")
        hub.ip(f"link set to{number} master bridge up")
        worker.ip(f"address add 10.77.0.{number}/24 dev wire")
        worker.ip("link set wire up")
        own = {"WORKER": str(tmp_path / f"busy{number}"), "PYTHONPATH": str(tmp_path)}
        worker.serve(
            *(BIN / "dask", "worker", address, "--nthreads", "1", "--no-nanny", "--no-dashboard"),
            env=os.environ | own,
        )
    command = [*SMALL, "+method.mine._target_=mine.slow", "methods=[acn,exact,mine]", *HERE]
    command.append("replications=120")
    process = start(tmp_path, *command, f"scheduler={address}", prefix=hub.prefix)
    try:
        wait_until(
            lambda: len(list(tmp_path.glob("busy*"))) == 2 and saved(tmp_path / "run"), process
        )
        hub.ip("link set to3 down")
        assert len(load_results(tmp_path / "run")) < 900
        finish(process)
    finally:
        process.kill()
    experiments(tmp_path, *command, "workers=0", "output_dir=local")
    assert rows(tmp_path / "run") == rows(tmp_path / "local")
