"""One network namespace a router, joined by veth pairs, with no link to the outside.

The namespaces have no names. Only this process's descriptors and the daemons inside hold them, so
the kernel removes them, and their links, once those are gone.
"""
import ctypes
import os
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Iterator

from graph import Graph, Link
from netlink import Kernel, VethEnd

CLONE_NEWNET = 0x40000000
LOOPBACK = 1
# Interface FIRST_PORT + n leads to router n.
FIRST_PORT = 100
# Both blocks are set aside for benchmarks (RFC 2544).
ROUTER_BLOCK = "198.18.0.0/16"
LIBC = ctypes.CDLL(None, use_errno=True)


def router_address(router: int, block: str = "198.18") -> str:
    """What the others must learn a route to."""
    return f"{block}.{router // 250}.{router % 250 + 1}"


def port_address(router: int) -> str:
    """Shared by a router's interfaces: links have no subnets, which would be more to route."""
    return router_address(router, "198.19")


def port_name(neighbor: int) -> str:
    return f"to{neighbor}"


def checked(result: int) -> None:
    if result != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def current_namespace() -> int:
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


@contextmanager
def visiting(namespace: int | None) -> Iterator[None]:
    """Sockets and children made in here belong to `namespace`, or to a new one if it is None."""
    home = current_namespace()
    try:
        checked(LIBC.unshare(CLONE_NEWNET) if namespace is None
                else LIBC.setns(namespace, CLONE_NEWNET))
        yield
    finally:
        LIBC.setns(home, CLONE_NEWNET)
        os.close(home)


def can_make_namespaces() -> bool:
    try:
        with visiting(None):
            return True
    except OSError:
        return False


class Namespaces:
    """Builds `graph`; `cleanup` takes it down."""

    def __init__(self, graph: Graph, cleanup: ExitStack, ipv6: bool, peer_addresses: bool) -> None:
        self.descriptors: list[int] = []
        self.kernels: list[Kernel] = []
        for router in graph.routers:
            self.add_router(router, cleanup, ipv6)
        for a, b in graph.links:
            self.kernels[a].add_veth(VethEnd(port_name(b), FIRST_PORT + b, self.descriptors[a]),
                                     VethEnd(port_name(a), FIRST_PORT + a, self.descriptors[b]))
            for near, far in (a, b), (b, a):
                self.kernels[near].add_address(FIRST_PORT + far, port_address(near),
                                               port_address(far if peer_addresses else near))
            self.set_link((a, b), up=True)

    def add_router(self, router: int, cleanup: ExitStack, ipv6: bool) -> None:
        settings = {"ipv4/ip_forward": 1, "ipv4/conf/all/rp_filter": 0,
                    "ipv4/conf/default/rp_filter": 0, "ipv6/conf/default/accept_dad": 0,
                    "ipv6/conf/default/router_solicitations": 0,
                    "ipv6/conf/default/disable_ipv6": int(not ipv6)}
        with visiting(None):
            self.descriptors.append(current_namespace())
            cleanup.callback(os.close, self.descriptors[-1])
            kernel = Kernel()
            cleanup.enter_context(kernel.socket)
            for key, value in settings.items():
                Path("/proc/sys/net", key).write_text(str(value))
        kernel.set_link(LOOPBACK, up=True)
        kernel.add_address(LOOPBACK, router_address(router), router_address(router))
        self.kernels.append(kernel)

    def set_link(self, link: Link, up: bool) -> None:
        for near, far in link, link[::-1]:
            self.kernels[near].set_link(FIRST_PORT + far, up)
