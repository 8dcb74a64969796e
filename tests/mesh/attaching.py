"""Running programs in the namespaces of attached routers."""
import functools
import os
import subprocess
import sys

import pytest

from harness import NOBODY, until
from tools import need

IS_ROOT = os.geteuid() == 0

# Serves a file once over HTTP, but holds its last third back until a line comes on standard input.
SERVER = """
import socket, sys
body = open(sys.argv[1], "rb").read()
listener = socket.create_server(("", 80))
print("ready", flush=True)
client = listener.accept()[0]
client.recv(4096)
client.sendall(b"HTTP/1.1 200 OK\\r\\nContent-Length: %d\\r\\n\\r\\n" % len(body))
client.sendall(body[:-len(body) // 3])
sys.stdin.readline()
client.sendall(body[-len(body) // 3:])
client.recv(1)
"""


@functools.cache
def system_allows(*command):
    return subprocess.run(command, capture_output=True).returncode == 0


def need_namespaces():
    need("unshare", "setpriv", "ping", "curl", "iperf3")
    if not (system_allows("unshare", "-Urn", "true") and os.access("/dev/net/tun", os.W_OK)):
        pytest.skip("needs user namespaces and /dev/net/tun")


def attach_with_tun_mode(lab, mode, *routers):
    """Attaches as nobody, in a private mount namespace whose /dev/net/tun has this mode."""
    script = (f"mount -t tmpfs none /dev/net && mknod -m {mode} /dev/net/tun c 10 200 && "
              f'exec setpriv --reuid {NOBODY} --regid {NOBODY} --clear-groups "$@"')
    return subprocess.run(["unshare", "--mount", "sh", "-c", script, "sh", lab.ctl, "attach",
                           *routers], env=lab.env, capture_output=True, text=True, timeout=240)


def attach(lab, *routers):
    if lab.identity:
        done = attach_with_tun_mode(lab, "666", *routers)
        assert done.returncode == 0, done.stderr
    else:
        lab.run("attach", *routers)


@pytest.fixture(params=["root", "user"])
def anyones_lab(request):
    need_namespaces()
    if request.param == "root" and not IS_ROOT:
        pytest.skip("needs root")
    return request.getfixturevalue("lab" if request.param == "root" else "unprivileged_lab")


def start_in(lab, router, *command):
    return lab.spawn(lab.ctl, "exec", router, "--", *command, stdin=subprocess.PIPE,
                     stdout=subprocess.PIPE, **lab.identity)


def ping(lab, router, target, *words, status=0):
    return lab.run("exec", router, "--", "ping", "-n", "-c1", "-W60", *words, target, status=status)


def attached(lab):
    return lab.json("programs")["attached"]


class Download:
    """curl at one router, fetching from another; `finish` lets the server send the rest."""

    def __init__(self, lab, client, server, size):
        self.body = os.urandom(size)
        self.copy = lab.folder / "copy"
        (lab.folder / "original").write_bytes(self.body)
        (lab.folder / "original").chmod(0o644)
        self.server = start_in(lab, server, sys.executable, "-c", SERVER, lab.folder / "original")
        assert self.server.stdout.readline() == "ready\n"
        self.curl = start_in(lab, client, "curl", "-q", "-sS", "--noproxy", "*", "--max-time", 200,
                             "-o", self.copy, f"http://{server}/original")
        until(lambda: self.copy.exists() and self.copy.stat().st_size > size // 20, "a beginning")

    def finish(self):
        assert self.curl.poll() is None
        print(file=self.server.stdin, flush=True)
        assert self.curl.wait(timeout=240) == 0
        assert self.copy.read_bytes() == self.body
