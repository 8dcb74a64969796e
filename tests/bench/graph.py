"""A network in which every link costs 1, and the tables that are right for it.

Routers are numbered in the order of the file. This is the benchmark's own judge: it shares no code
with routerd, and it holds routerd and its peers to the same rule.
"""
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Mapping

Link = tuple[int, int]
# The next hops of one router, by destination.
Table = Mapping[int, frozenset[int]]


def ordered(a: int, b: int) -> Link:
    return (a, b) if a < b else (b, a)


@dataclass(frozen=True)
class Graph:
    names: tuple[str, ...]
    links: tuple[Link, ...]
    dead: frozenset[int] = frozenset()

    @staticmethod
    def from_node_link(document: Mapping[str, Any]) -> "Graph":
        names = tuple(str(node["id"]) for node in document["nodes"])
        number = {name: index for index, name in enumerate(names)}
        links = {ordered(number[str(link["source"])], number[str(link["target"])])
                 for link in document["links"]}
        return Graph(names, tuple(sorted(links)))

    @cached_property
    def routers(self) -> list[int]:
        """Those that are alive."""
        return [router for router in range(len(self.names)) if router not in self.dead]

    @cached_property
    def neighbors(self) -> list[list[int]]:
        lists: list[list[int]] = [[] for _ in self.names]
        for a, b in self.links:
            lists[a].append(b)
            lists[b].append(a)
        return lists

    def without_link(self, link: Link) -> "Graph":
        return Graph(self.names, tuple(other for other in self.links if other != link), self.dead)

    def without_router(self, router: int) -> "Graph":
        links = tuple(link for link in self.links if router not in link)
        return Graph(self.names, links, self.dead | {router})

    def distances_from(self, source: int) -> dict[int, int]:
        """Hops to each router that can be reached, nearest first."""
        hops = {source: 0}
        queue = [source]
        for router in queue:
            for neighbor in self.neighbors[router]:
                if neighbor not in hops:
                    hops[neighbor] = hops[router] + 1
                    queue.append(neighbor)
        return hops

    @cached_property
    def distances(self) -> list[dict[int, int]]:
        return [self.distances_from(router) for router in range(len(self.names))]

    @cached_property
    def diameter(self) -> int:
        return max(max(hops.values()) for hops in self.distances)

    def nearer(self, router: int, destination: int) -> frozenset[int]:
        """The neighbours that lie on a shortest path; none if there is no path."""
        hops = self.distances[destination]
        return frozenset(neighbor for neighbor in self.neighbors[router]
                         if router in hops and hops[neighbor] < hops[router])

    def is_right(self, router: int, destination: int, via: frozenset[int]) -> bool:
        """Any choice among the shortest paths will do, since not every peer has multipath."""
        best = self.nearer(router, destination)
        return via <= best and bool(via) == bool(best)

    def wrong_routes(self, tables: Mapping[int, Table]) -> set[tuple[int, int]]:
        """Each (router, destination) that is missing, stale or off the shortest paths."""
        return {(router, destination)
                for router in self.routers for destination in range(len(self.names))
                if not self.is_right(router, destination,
                                     tables.get(router, {}).get(destination, frozenset()))}

    @cached_property
    def busiest(self) -> tuple[Link, int]:
        """The link and the router that carry most when all pairs send, split evenly at each hop."""
        on_link = dict.fromkeys(self.links, 0.0)
        through = dict.fromkeys(self.routers, 0.0)
        for destination in self.routers:
            load = dict.fromkeys(self.distances[destination], 1.0)
            for router in reversed(load):
                hops = self.nearer(router, destination)
                for hop in hops:
                    share = load[router] / len(hops)
                    load[hop] += share
                    on_link[ordered(router, hop)] += share
                    through[router] += share
        return max(on_link, key=on_link.__getitem__), max(through, key=through.__getitem__)
