"""Finds the moment at which the kernel tables of all namespaces became right.

Polling the tables would take the cores from the daemons and round their times up. So the kernel's
announcements of route changes are only stored, each with its time, and replayed in a lull. The
result is the time of the change that mended the last wrong route.
"""
import select
import socket
import time
from contextlib import ExitStack, suppress
from typing import Iterable

import netlink
from graph import Graph
from namespaces import FIRST_PORT, Namespaces, router_address, visiting
from system import Failure

LULL = 0.3
# Tables that never stop changing are looked at this often all the same.
LONGEST_RECORDING = 8.0


class Tables:
    """A copy of every kernel's routes, and which of them are wrong for `graph`."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.numbers = {socket.inet_aton(router_address(router)): router
                        for router in range(len(graph.names))}
        self.by_priority: dict[tuple[int, int], dict[int, list[int]]] = {}
        self.wrong = graph.wrong_routes({})

    def apply(self, router: int, routes: Iterable[netlink.Route]) -> None:
        for route in routes:
            destination = self.numbers.get(route.address, router)
            if destination == router or router in self.graph.dead:
                continue
            held = self.by_priority.setdefault((router, destination), {})
            if route.present:
                held[route.priority] = route.interfaces
            else:
                held.pop(route.priority, None)
            via = self.usable(router, held[min(held)] if held else [])
            if self.graph.is_right(router, destination, via):
                self.wrong.discard((router, destination))
            else:
                self.wrong.add((router, destination))

    def usable(self, router: int, interfaces: list[int]) -> frozenset[int]:
        """The kernel stops using an interface that is down, and announces nothing."""
        hops = (interface - FIRST_PORT for interface in interfaces)
        return frozenset(hop for hop in hops
                         if hop in self.graph.neighbors[router] or hop in self.graph.dead)


class Observer:
    def __init__(self, network: Namespaces, cleanup: ExitStack) -> None:
        self.network = network
        self.poller = cleanup.enter_context(select.epoll())
        self.listeners: dict[int, tuple[int, socket.socket]] = {}
        self.recording: list[tuple[float, int, bytes]] = []
        for router, namespace in enumerate(network.descriptors):
            with visiting(namespace):
                listener = cleanup.enter_context(netlink.route_listener())
            self.listeners[listener.fileno()] = router, listener
            self.poller.register(listener, select.EPOLLIN)

    def record(self, timeout: float) -> bool:
        """Stores what has been announced, and says whether there was anything."""
        ready = self.poller.poll(timeout)
        now = time.monotonic()
        for descriptor, _ in ready:
            router, listener = self.listeners[descriptor]
            with suppress(BlockingIOError):
                while True:
                    self.recording.append((now, router, listener.recv(netlink.LARGEST_READ)))
        return bool(ready)

    def record_until_lull(self, lull: float, at_most: float) -> None:
        deadline = time.monotonic() + at_most
        while self.record(lull) and time.monotonic() < deadline:
            time.sleep(0.001)  # Waking for every single route would slow the daemons.

    def read_tables(self, graph: Graph) -> Tables:
        """Asks the kernels afresh, and starts a new recording."""
        self.record(0)
        self.recording.clear()
        tables = Tables(graph)
        for router in graph.routers:
            tables.apply(router, self.network.kernels[router].routes())
        return tables

    def moment_right(self, tables: Tables, patience: float) -> float:
        """Follows the changes until `tables` has no wrong route."""
        deadline = time.monotonic() + patience
        while time.monotonic() < deadline:
            self.record_until_lull(LULL, LONGEST_RECORDING)
            # Changes that come during the replay must still get their true time.
            for count, (moment, router, data) in enumerate(self.recording):
                tables.apply(router, netlink.host_routes(data))
                if not tables.wrong:
                    return moment
                if count % 256 == 0:
                    self.record(0)
            self.recording.clear()
        wrong = self.read_tables(tables.graph).wrong
        raise Failure(f"{len(wrong)} routes were still wrong after {patience:.0f} s" if wrong
                      else "the tables became right, but the moment was not seen")

    def verify(self, graph: Graph, patience: float) -> None:
        """Returns once a fresh dump of every table is right."""
        deadline = time.monotonic() + patience
        while wrong := self.read_tables(graph).wrong:
            if time.monotonic() > deadline:
                raise Failure(f"{len(wrong)} routes did not stay right")
            self.record_until_lull(1, LONGEST_RECORDING)
