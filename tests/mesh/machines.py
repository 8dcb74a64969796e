"""Labs on several machines, for tests: three network namespaces with an sshd each, or stand-ins."""
import json
import os
import shutil
import signal
import socket
import subprocess
from pathlib import Path

import pytest
from harness import BUILD, ROUTERD, Lab, until

NAMES = ("alpha", "beta", "gamma")
MTU = 1280
UNSHARE = "unshare", "--net", "--time", "--pid", "--fork", "--kill-child", "--mount-proc"
SEARCH_PATH = f"{BUILD}:/usr/sbin:/usr/bin:/sbin:/bin"


class Machine(Lab):
    """A Lab whose programs all run behind `prefix`."""

    def __init__(self, folder, name):
        super().__init__(Path(folder) / name)
        self.folder.mkdir()
        self.name = name
        self.prefix = []
        self.env["PATH"] = SEARCH_PATH
        for variable in "ROUTERD_HOSTS", "ROUTERD_REMOTE_CTL", "XDG_RUNTIME_DIR":
            self.env.pop(variable, None)

    def run(self, *words, status=0, env=(), timeout=240):
        done = subprocess.run([*self.prefix, "ctl", *map(str, words)], text=True, timeout=timeout,
                              env={**self.env, **dict(env)}, capture_output=True,
                              stdin=subprocess.DEVNULL)
        if status is not None:
            assert done.returncode == status, f"ctl {words}:\n{done.stdout}{done.stderr}"
        return done

    def spawn(self, *command, **options):
        return super().spawn(*self.prefix, *command, **options)

    def shell(self, script):
        done = subprocess.run([*self.prefix, "sh", "-ec", script], env=self.env, text=True,
                              capture_output=True, timeout=120)
        assert done.returncode == 0, f"{script}\n{done.stdout}{done.stderr}"
        return done.stdout

    def route(self, router, destination):
        found = self.routes(router)[destination]
        return found["cost"], found["via"]

    def start_share(self, share):
        """Runs a copy of the share, as a machine that was sent it would."""
        own = self.folder / "share"
        shutil.rmtree(own, ignore_errors=True)
        configs = list(shutil.copytree(share, own).glob("*.json"))
        for config in configs:
            self.spawn(ROUTERD, config, stderr=subprocess.DEVNULL)
        self.run("wait", "--routers", len(configs), "--timeout", "60s", env={"ROUTERD_HOSTS": ""})

    def close(self):
        self.env["ROUTERD_HOSTS"] = ""
        super().close()


class Site:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.machines = [Machine(folder, name) for name in NAMES]
        self.alpha, self.beta, self.gamma = self.machines
        self.count = 0

    def write_shares(self, topology, *words):
        """Returns each machine's folder."""
        self.count += 1
        path = self.folder / "topology.json"
        path.write_text(json.dumps(topology))
        written = self.alpha.json("configs", path, self.folder / f"mesh{self.count}", *words)
        return [Path(share["folder"]) for share in written["hosts"].values()]

    def up(self, topology, *words):
        for machine, share in zip(self.machines, self.write_shares(topology, *words)):
            machine.start_share(share)
        self.alpha.run("wait", "--routers", len(topology["nodes"]))

    def close(self):
        for machine in self.machines:
            machine.close()


class StandIns(Site):
    """Each machine is a lab folder, and ssh a script that picks one. Needs no privilege.

    The script notes its process and arguments in HOST/calls, and fails while HOST/away exists."""

    def __init__(self, folder):
        super().__init__(folder)
        ssh = self.folder / "ssh"
        ssh.write_text(f"""#!/bin/sh
all=$*
while [ "$1" != -- ]; do shift; done
home={self.folder}/$2
echo "$$ $all" >>"$home/calls"
if [ -e "$home/away" ]; then
    echo "ssh: connect to host $2 port 22: No route to host" >&2
    exit 255
fi
echo 'Welcome! A login script has written this.'
export ROUTERD_DIR="$home/labs"
eval "exec $3"
""")
        ssh.chmod(0o755)
        for machine in self.machines:
            machine.env["ROUTERD_SSH"] = str(ssh)
        # A port that we hold on one loopback address is no other test's on the rest.
        self.claim = socket.socket(type=socket.SOCK_DGRAM)
        self.claim.bind(("127.0.0.1", 0))

    def node(self, name, machine, number):
        return {"id": name, "host": NAMES[machine],
                "address": f"127.255.{machine}.{number + 1}:{self.claim.getsockname()[1]}"}

    def calls(self, machine):
        path = machine.folder / "calls"
        return path.read_text().splitlines() if path.exists() else []

    def close(self):
        super().close()
        self.claim.close()


class Namespaces(Site):
    """Each machine has its own network, processes, uptime, /run and users. Nothing leads out."""

    def __init__(self, folder):
        missing = [tool for tool in ("sshd", "ssh", "ssh-keygen", "ip", "nsenter", "unshare")
                   if not shutil.which(tool, path=SEARCH_PATH)]
        if os.geteuid() != 0 or missing:
            pytest.skip(f"three machines with sshd need {', '.join(missing) or 'root'}")
        if subprocess.run([*UNSHARE, "true"], capture_output=True).returncode != 0:
            pytest.skip("three machines with sshd need the right to make namespaces")
        super().__init__(folder)
        self.holders = []

    def open(self):
        self.write_ssh_files()
        pids = [self.boot(machine) for machine in self.machines]
        self.alpha.shell(f"ip link add lan mtu {MTU} type bridge mcast_snooping 0")
        for number in 1, 2:
            subprocess.run(["nsenter", "-n", "-t", pids[0], "sh", "-ec", f"""
                ip link add port{number} mtu {MTU} type veth peer lan mtu {MTU} netns {pids[number]}
                ip link set port{number} master lan up"""], env=self.alpha.env, check=True)
        for number, machine in enumerate(self.machines):
            machine.shell(f"""ip link set lo up; ip link set lan up
                ip address add {self.ipv4(number)}/24 dev lan
                ip address add {self.ipv6(number)}/64 dev lan nodad""")
            self.start_sshd(machine)

    @staticmethod
    def ipv4(machine):
        return f"192.0.2.{machine + 1}"

    @staticmethod
    def ipv6(machine):
        return f"2001:db8::{machine + 1}"

    def write_ssh_files(self):
        for key in "host_key", "user_key":
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", self.folder / key],
                           check=True)
        (self.folder / "known_hosts").write_text("* " + (self.folder / "host_key.pub").read_text())
        (self.folder / "authorized_keys").write_text((self.folder / "user_key.pub").read_text())
        aliases = "".join(f"Host {name}\nHostName {self.ipv4(number)}\n"
                          for number, name in enumerate(NAMES))
        (self.folder / "ssh_config").write_text(f"""{aliases}Host *
            IdentityFile {self.folder}/user_key
            IdentityAgent none
            UserKnownHostsFile {self.folder}/known_hosts
            KexAlgorithms curve25519-sha256\n""")
        (self.folder / "passwd").write_text(f"root:*:0:0::{self.folder}:/bin/sh\n"
                                            "sshd:*:101:65534::/run/sshd:/bin/false\n"
                                            "routerd:*:999:999::/:/bin/false\n")

    def boot(self, machine):
        """All of a machine's processes end with its first, which ends with its input."""
        holder = subprocess.Popen(
            [*UNSHARE, f"--monotonic={86400 * len(self.holders)}", "sh", "-ec",
             f"""mount -t tmpfs -o mode=755 run /run; mkdir /run/sshd
             mount --bind {self.folder}/passwd /etc/passwd; echo booted; read -r _"""],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=machine.env)
        self.holders.append(holder)
        assert holder.stdout.readline() == "booted\n"
        own = f"/proc/{holder.pid}/ns"
        machine.prefix = ["nsenter", f"--net={own}/net", f"--mount={own}/mnt",
                          f"--pid={own}/pid_for_children", f"--time={own}/time_for_children"]
        machine.env["ROUTERD_SSH"] = f"ssh -F {self.folder}/ssh_config"
        return str(holder.pid)

    def start_sshd(self, machine):
        passed = " ".join(f"{name}={machine.env[name]}" for name in
                          ("PATH", "ROUTERD_DIR", "ASAN_OPTIONS", "UBSAN_OPTIONS"))
        config, log = machine.folder / "sshd_config", machine.folder / "sshd.log"
        config.write_text(f"""HostKey {self.folder}/host_key
            AuthorizedKeysFile {self.folder}/authorized_keys
            StrictModes no
            PasswordAuthentication no
            KbdInteractiveAuthentication no
            SetEnv {passed}\n""")
        log.touch()
        machine.spawn(shutil.which("sshd", path=SEARCH_PATH), "-D", "-f", config, "-E", log)
        until(lambda: log.read_text().count("Server listening") == 2, "sshd to listen")

    def logins(self, machine):
        return (machine.folder / "sshd.log").read_text().count("Accepted publickey")

    def close(self):
        try:
            for machine in self.machines:
                machine.run("down", status=None, env={"ROUTERD_HOSTS": ""})
        finally:
            # nsenter stops when its program does, as in `ctl down`, and would never reap it.
            for child in (child for machine in self.machines for child in machine.children):
                child.send_signal(signal.SIGCONT)
            for holder in self.holders:
                holder.communicate(timeout=60)
        for machine in self.machines:
            machine.prefix = []
        super().close()


def spread(node, links, **settings):
    """A topology of links "A B [COST]" whose routers go round the machines in order of mention."""
    rows = [link.split() for link in links]
    names = list(dict.fromkeys(name for row in rows for name in row[:2]))
    return {"settings": settings,
            "nodes": [node(name, number % len(NAMES), number) for number, name in enumerate(names)],
            "links": [{"source": a, "target": b, "cost": float(cost[0]) if cost else 1}
                      for a, b, *cost in rows]}


# A and D on alpha, B and E on beta, C and F on gamma.
RING = ("A B", "B C", "C D", "D E", "E F", "F A 10")
