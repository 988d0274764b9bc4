import os
import sys

import pytest

from mallowrank.base import _cores
from mallowrank.base._cores import usable_cores

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it lays out paths of Linux")

HOST_CORES = 64
V1, V2 = "cgroup cgroup rw,cpu,cpuacct", "cgroup2 cgroup2 rw"


@pytest.fixture
def host(tmp_path, monkeypatch):
    """Lays out a process's groups, its mounts as (top, folder, file system), and their files."""
    monkeypatch.setattr(_cores, "_PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(HOST_CORES), raising=False)

    def escaped(path):
        return str(path).replace("\\", r"\134").replace(" ", r"\040")

    def lay_out(groups, mounts, files):
        table = "".join(
            f"33 32 0:30 {escaped(top)} {escaped(tmp_path / folder)} rw shared:9 - {system}\n"
            for top, folder, system in [("/", "disk", "ext4 /dev/sda1 rw"), *mounts]
        )
        for name, text in {"cgroup": groups, "mountinfo": table, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(text.encode(errors="surrogateescape"))

    return lay_out


def v1_quota(folder, time, period=100_000):
    return {f"{folder}/cpu.cfs_quota_us": f"{time}\n", f"{folder}/cpu.cfs_period_us": f"{period}\n"}


@pytest.mark.parametrize(
    ("time", "period", "cores"),
    [(200_000, 100_000, 2), (200_001, 100_000, 3), (1000, 100_000, 1), (9000, 1000, 9)],
)
def test_a_quota_is_rounded_up(host, time, period, cores):
    host("0::/\n", [("/", "v2", V2)], {"v2/cpu.max": f"{time} {period}\n"})
    assert usable_cores() == cores
    host("3:cpu,cpuacct:/\n", [("/", "v1", V1)], v1_quota("v1", time, period))
    assert usable_cores() == cores


def test_the_affinity_holds_under_a_larger_quota(host):
    host("0::/\n", [("/", "v2", V2)], {"v2/cpu.max": "100 1"})
    assert usable_cores() == HOST_CORES


@pytest.mark.parametrize("tightest", ["", "pod", "pod/a:b"])
def test_the_tightest_of_the_group_and_its_ancestors_holds(host, tightest):
    times = {"": 8, "pod": 8, "pod/a:b": 8, "pod/a:b/child": 1, "pod/other": 1, tightest: 3}
    files = {f"v2/{group}/cpu.max": f"{time} 1" for group, time in times.items()}
    host("0::/pod/a:b\n", [("/", "v2", V2)], files | {"cpu.max": "1 1"})
    assert usable_cores() == 3
    for group, time in times.items():
        host("3:cpu,cpuacct:/pod/a:b\n", [("/", "v1", V1)], v1_quota(f"v1/{group}", time, 1))
    assert usable_cores() == 3


def test_a_mount_may_start_at_the_containers_group(host):
    top = r"/docker/my\x2d box"
    files = v1_quota("v 1", -1) | v1_quota("v 1/job", 200_000)
    host(f"3:cpu,cpuacct:{top}/job\n", [(top, "v 1", V1)], files)
    assert usable_cores() == 2


def test_only_the_tree_of_the_cpu_controller_counts(host):
    mounts = [("/", "v1", V1), ("/", "sets", "cgroup cgroup rw,cpuset"), ("/", "v2", V2)]
    files = v1_quota("v1/own", 400_000) | v1_quota("v1/other", 1) | v1_quota("sets/own", 1)
    host("3:cpu,cpuacct:/own\n2:cpuset:/other\n0::/other\n", mounts, files)
    assert usable_cores() == 4


@pytest.mark.parametrize(("group", "top"), [("/own", "/other"), ("/../own", "/")])
def test_a_mount_that_does_not_hold_the_group_is_ignored(host, group, top):
    host(f"0::{group}\n", [(top, "v2", V2)], {"v2/cpu.max": "1 1"})
    assert usable_cores() == HOST_CORES


@pytest.mark.parametrize(
    "text", ["max 100000", "-1 100000", "", "5", "0 1", "1 0", "1 1 1", "1.5 1", "\udcff\0"]
)
def test_an_odd_file_is_no_quota_and_hides_no_other(host, text):
    host("0::/own\n", [("/", "v2", V2)], {"v2/own/cpu.max": text})
    assert usable_cores() == HOST_CORES
    host("0::/own\n", [("/", "v2", V2)], {"v2/cpu.max": "5 1"})
    assert usable_cores() == 5


@pytest.mark.parametrize("name", ["cgroup", "mountinfo"])
def test_an_odd_list_is_no_quota(host, name):
    host("0::/\n", [("/", "v2", V2)], {"v2/cpu.max": "1 1", name: "\udcff - \n:\n\n"})
    assert usable_cores() == HOST_CORES


@pytest.mark.parametrize(("counted", "cores"), [(6, 6), (None, 1)])
def test_other_systems_count_all_cores(host, monkeypatch, counted, cores):
    monkeypatch.delattr(os, "sched_getaffinity")
    monkeypatch.setattr(os, "cpu_count", lambda: counted)
    assert usable_cores() == cores


@pytest.mark.slow
@pytest.mark.parametrize(
    ("asked", "threads", "started"), [(None, 1, 3), (5, 1, 5), (None, 2, 1), (None, 4, 1)]
)
def test_the_pipelines_workers_follow_the_quota_by_default(
    host, monkeypatch, asked, threads, started
):
    from mallowrank_pipeline.running.driver._cluster import _local_cluster

    host("0::/own\n", [("/", "v2", V2)], {"v2/cpu.max": "3 1"})
    monkeypatch.setattr("mallowrank_pipeline.running.driver._cluster.LocalCluster", dict)
    assert _local_cluster(asked, threads)["threads_per_worker"] == started
