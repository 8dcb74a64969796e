"""A network of one peer's daemons, and the time that it takes to mend each kind of change."""
import shutil
import subprocess
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Callable

from graph import Graph, Link
from namespaces import Namespaces, visiting
from observer import Observer, Tables
from peers import Peer, Site
from system import Failure, ahead_of_others, end, pss_kb, uninterrupted


def await_file(file: Path, deadline: float) -> None:
    while not file.exists() and time.monotonic() < deadline:
        time.sleep(0.002)


class PeerLab:
    def __init__(self, peer: Peer, graph: Graph, gentle: bool) -> None:
        self.peer = peer
        self.graph = graph
        self.cleanup = ExitStack()
        self.folder = Path(self.cleanup.enter_context(tempfile.TemporaryDirectory(prefix="peer-")))
        self.daemons: list[tuple[int, subprocess.Popen[bytes]]] = []
        self.sites = [Site(graph, router, self.folder / str(router), gentle)
                      for router in graph.routers]
        self.last_change = 0.0
        # Seconds after which a change is given up on; the start gets three times as long.
        self.patience = 8 + len(graph.names) / 16

    def close(self) -> None:
        with uninterrupted(), self.cleanup:
            end(daemon for _, daemon in self.daemons)
            # FRR keeps a folder a process there, and cannot be told another place.
            for _, daemon in self.daemons:
                for name in self.peer.programs:
                    shutil.rmtree(f"/var/tmp/frr/{name}.{daemon.pid}", ignore_errors=True)

    def start(self) -> tuple[float, float]:
        """Seconds until the network works, and how many of them went into building namespaces."""
        tables = Tables(self.graph)
        arguments = []
        for site in self.sites:
            site.folder.mkdir()
            arguments.append(self.peer.configure(site))
        with ahead_of_others():
            began = time.monotonic()
            self.network = Namespaces(self.graph, self.cleanup, self.peer.ipv6,
                                      self.peer.peer_addresses)
            building = time.monotonic() - began
            self.observer = Observer(self.network, self.cleanup)

            def launch() -> None:
                for stage, program in enumerate(self.peer.paths()):
                    for site in self.sites:
                        if stage > 0 and self.peer.rendezvous:
                            await_file(site.folder / self.peer.rendezvous, began + self.patience)
                        self.spawn(site.router, [program, *arguments[site.router][stage]])

            seconds = building + self.time(launch, tables, 3 * self.patience)
            if self.peer.speed_up:
                self.peer.speed_up(self.sites)
                self.last_change = time.monotonic()
        return seconds, building

    def spawn(self, router: int, command: list[str]) -> None:
        with visiting(self.network.descriptors[router]), self.log(router).open("ab") as log:
            self.daemons.append((router, subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)))

    def log(self, router: int) -> Path:
        return self.sites[router].folder / "log"

    def assert_running(self, graph: Graph) -> None:
        for router, daemon in self.daemons:
            if router not in graph.dead and daemon.poll() is not None:
                raise Failure(f"{self.peer.title} exited with status {daemon.returncode}: "
                              + self.log(router).read_text(errors="replace")[-300:].strip())

    def time(self, change: Callable[[], None], tables: Tables, patience: float) -> float:
        """Seconds from the start of `change` until `tables` are right."""
        worker = threading.Thread(target=change)
        began = time.monotonic()
        worker.start()
        try:
            while worker.is_alive():
                self.observer.record(0)
                worker.join(0.001)
            self.assert_running(tables.graph)
            self.last_change = self.observer.moment_right(tables, patience)
        finally:
            with uninterrupted():
                worker.join()
        return self.last_change - began

    def fail(self, change: Callable[[], None], after: Graph) -> float:
        time.sleep(max(0.0, self.last_change + self.peer.rest - time.monotonic()))
        self.observer.verify(self.graph, self.patience)
        tables = self.observer.read_tables(after)
        with ahead_of_others():
            seconds = self.time(change, tables, self.patience)
        self.observer.verify(after, self.patience)
        return seconds

    def link_down(self, link: Link) -> float:
        return self.fail(lambda: self.network.set_link(link, up=False),
                         self.graph.without_link(link))

    def link_up(self, link: Link) -> None:
        self.time(lambda: self.network.set_link(link, up=True),
                  self.observer.read_tables(self.graph), self.patience)

    def kill(self, victim: int) -> float:
        def kill_daemons() -> None:
            for router, daemon in self.daemons:
                if router == victim:
                    daemon.kill()

        return self.fail(kill_daemons, self.graph.without_router(victim))

    def memory_kb(self) -> float:
        return pss_kb(daemon.pid for _, daemon in self.daemons) / len(self.graph.routers)
