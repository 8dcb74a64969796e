"""BIRD, FRR and babeld: how each is configured for speed, and the commands that run one router."""
import os
import shutil
import socket
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Callable

from graph import Graph
from namespaces import ROUTER_BLOCK, port_name, router_address
from system import Failure

SEARCH_PATH = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/usr/lib/frr"])
# FRR's shortest dead interval is a second. It is given four hellos in that time.
HELLO_MS = 250
DEAD_MS = 1000
# With more routers than this on two cores, the shortest timers expire while the daemons queue for
# the CPU, and the network never comes up.
CROWD = 100

Command = list[str]


def crowded(graph: Graph) -> bool:
    return len(graph.names) > CROWD


@dataclass(frozen=True)
class Site:
    """One router, and the folder for its files."""
    graph: Graph
    router: int
    folder: Path
    # The peer collapsed in an earlier run, so it is given longer timers.
    gentle: bool

    def ports(self) -> list[str]:
        return [port_name(neighbor) for neighbor in self.graph.neighbors[self.router]]


@dataclass(frozen=True)
class Peer:
    key: str
    title: str
    package: str
    # Started in this order, each on all routers.
    programs: tuple[str, ...]
    # Writes one router's files, and gives the arguments of each program.
    configure: Callable[[Site], list[Command]]
    # Seconds after a change during which the peer would hold the next one back.
    rest: float = 1.0
    # The socket of the first program, which the second needs: ospfd would retry only after 10 s.
    rendezvous: str | None = None
    # Runs once the network is up.
    speed_up: Callable[[list[Site]], None] | None = None
    # Too slow in a crowd to be worth waiting for again: only its start and memory are taken there.
    slow_in_crowd: bool = False
    ipv6: bool = False
    peer_addresses: bool = False

    def paths(self) -> list[str]:
        found = (shutil.which(program, path=SEARCH_PATH) for program in self.programs)
        return [path for path in found if path]

    def installed(self) -> bool:
        return len(self.paths()) == len(self.programs)


def bird(site: Site, protocol: str) -> list[Command]:
    (site.folder / "bird.conf").write_text(f"""
        log stderr {{ warning, error, fatal, bug }};
        router id {router_address(site.router)};
        protocol device {{ }}
        protocol direct {{ ipv4; interface "lo"; }}
        protocol kernel {{
            merge paths on;
            ipv4 {{ export where source != RTS_DEVICE && net ~ {ROUTER_BLOCK}; }};
        }}
        {protocol}
        """)
    return [["-f", "-c", f"{site.folder}/bird.conf", "-s", f"{site.folder}/bird.ctl"]]


def bird_ospf(site: Site) -> list[Command]:
    return bird(site, f"""
        protocol ospf v2 {{
            tick 1;
            ipv4 {{ import all; }};
            area 0 {{
                interface "lo" {{ stub; }};
                interface "to*" {{
                    type ptp; cost 1; hello 1; dead {4 if site.gentle else 2}; wait 2; retransmit 2;
                }};
            }};
        }}""")


@cache
def lowest_infinity(graph: Graph) -> int:
    """RIP counts up to its infinity, so it gets the lowest that leaves room for every route."""
    link, router = graph.busiest
    return 2 + max(state.diameter
                   for state in (graph, graph.without_link(link), graph.without_router(router)))


def bird_rip(site: Site) -> list[Command]:
    return bird(site, f"""
        protocol rip {{
            infinity {lowest_infinity(site.graph)};
            ipv4 {{ import all; export all; }};
            interface "to*" {{
                update time 1; timeout time {4 if site.gentle else 2}; garbage time 2;
            }};
        }}""")


def frr_starts_slowly(site: Site) -> bool:
    return crowded(site.graph) or site.gentle


def frr_timers(site: Site, fastest: bool) -> list[str]:
    hello = ([f"dead-interval minimal hello-multiplier {DEAD_MS // HELLO_MS}"] if fastest
             else ["hello-interval 1", "dead-interval 20"])
    lines = []
    for port in site.ports():
        lines += [f"interface {port}", *(f"ip ospf {line}" for line in hello), "exit"]
    return lines + ["router ospf", "timers lsa min-arrival 0",
                    f"timers throttle spf {'0 10 100' if fastest else '200 1000 1000'}",
                    f"timers throttle lsa all {0 if fastest else 1000}", "exit"]


def frr_command(console: socket.socket, line: str) -> None:
    """A reply ends with three zero bytes and a status."""
    console.sendall(line.encode() + b"\0")
    reply = b""
    while reply[-4:-1] != bytes(3) and (more := console.recv(4096)):
        reply += more
    if reply[-4:] != bytes(4):
        raise Failure(f"ospfd refused '{line}': {reply!r}")


def frr_speed_up(sites: list[Site]) -> None:
    """Gives a network that was started with slow timers the fastest ones."""
    for site in filter(frr_starts_slowly, sites):
        with socket.socket(socket.AF_UNIX) as console:
            console.settimeout(20)
            console.connect(str(site.folder / "ospfd.vty"))
            for line in "enable", "configure terminal", *frr_timers(site, fastest=True), "end":
                frr_command(console, line)


def frr_ospf(site: Site) -> list[Command]:
    folder = site.folder
    lines = ["interface lo", "ip ospf area 0", "exit"]
    for port in site.ports():
        lines += [f"interface {port}", "ip ospf area 0", "ip ospf cost 1",
                  "ip ospf network point-to-point", "ip ospf retransmit-interval 1", "exit"]
    lines += ["router ospf", f"ospf router-id {router_address(site.router)}", "exit",
              *frr_timers(site, fastest=not frr_starts_slowly(site))]
    (folder / "ospfd.conf").write_text("\n".join(lines) + "\n")
    # Next-hop objects take a lock that all namespaces share.
    (folder / "zebra.conf").write_text("no zebra nexthop kernel enable\n")
    return [["-u", "root", "-g", "frrvty", "-P", "0", "--vty_socket", str(folder),
             "-z", f"{folder}/zserv", "-f", f"{folder}/{name}.conf", "-i", f"{folder}/{name}.pid",
             "--log", "stdout", "--log-level", "warnings", "--limit-fds", "1024"]
            for name in ("zebra", "ospfd")]


def babeld(site: Site) -> list[Command]:
    hello, update = (1, 4) if crowded(site.graph) else (0.1, 1) if site.gentle else (0.02, 0.2)
    (site.folder / "babeld.conf").write_text(f"""
        link-detect true
        smoothing-half-life 0
        default type wired hello-interval {hello} update-interval {update}
        redistribute local ip {ROUTER_BLOCK} allow
        redistribute local deny\n""")
    return [["-c", f"{site.folder}/babeld.conf", "-I", "", "-S", f"{site.folder}/state",
             *site.ports()]]


PEERS = [
    # BIRD originates an LSA at most once in 5 s, and that cannot be configured.
    Peer("bird-ospf", "BIRD OSPF", "bird2", ("bird",), bird_ospf, rest=6, peer_addresses=True),
    Peer("bird-rip", "BIRD RIP", "bird2", ("bird",), bird_rip, peer_addresses=True),
    Peer("frr", "FRR OSPF", "frr", ("zebra", "ospfd"), frr_ospf, rendezvous="zserv",
         speed_up=frr_speed_up),
    Peer("babeld", "babeld", "babeld", ("babeld",), babeld, slow_in_crowd=True, ipv6=True),
]
