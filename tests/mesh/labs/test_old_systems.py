"""Calls that an old kernel lacks, or a container's filter refuses, are made to fail."""
import errno
import shutil
import subprocess

import pytest

from harness import CONFIGS, CTL, Lab, until
from machines import RING, StandIns, spread
from system_calls import processes_of, refusing

# These are new enough to have one number on every architecture.
PIDFD_SEND_SIGNAL, PIDFD_OPEN, CLOSE_RANGE = 424, 434, 436


@pytest.mark.parametrize("cause", [errno.ENOSYS, errno.EPERM])
def test_routers_are_ended_without_pidfds(lab, cause):
    old = refusing(cause, PIDFD_OPEN, PIDFD_SEND_SIGNAL)
    lab.run("up", CONFIGS / "triangle.json", "--set", "hello=100ms", **old)
    (first, router), (second, _), _ = lab.routers().items()
    assert router["pid"] in processes_of(lab)
    lab.run("kill", first, "--wait", **old)
    assert router["pid"] not in processes_of(lab)
    lab.run("check")
    lab.run("pause", second, **old)
    lab.run("down", **old)
    until(lambda: not processes_of(lab), "the end of every process")


@pytest.mark.parametrize("limit_file, message", [
    ("memory/memory.limit_in_bytes", "memory.limit_in_bytes leaves room for 0 MB"),
    ("memory.max", "memory.max leaves room for 0 MB"),
    ("pids/pids.max", "pids.max leaves room for 2")])
def test_limits_of_both_versions_of_control_groups_are_read(lab, limit_file, message):
    private = ["unshare", "--mount", "sh", "-ec"]
    hide = "mount -t tmpfs groups /sys/fs/cgroup"
    if not shutil.which("unshare") or subprocess.run([*private, hide],
                                                     capture_output=True).returncode:
        pytest.skip("needs the right to make a mount namespace")
    done = subprocess.run(
        [*private, f"""{hide}; cd /sys/fs/cgroup; mkdir memory pids; echo 3 >{limit_file}
                       exec {lab.ctl} up {CONFIGS}/six-routers.json"""],
        env=lab.env, capture_output=True, text=True)
    assert done.returncode == 2 and message in done.stderr, done.stderr


def test_a_remote_command_leaves_no_process_without_close_range(tmp_path):
    site = StandIns(tmp_path)
    try:
        site.up(spread(site.node, RING))
        machines = Lab(tmp_path)
        until(lambda: len(processes_of(machines)) == 6, "only the routers")
        subprocess.run([CTL, "status"], env=site.alpha.env, check=True, timeout=60,
                       capture_output=True, **refusing(errno.ENOSYS, CLOSE_RANGE))
        until(lambda: len(processes_of(machines)) == 6, "only the routers again")
    finally:
        site.close()
