"""What a lab should be after a history of commands. It shares nothing with ctl."""
import copy

import networkx

NAMES = ["A", "B", "C", "D", "E", "F", "G", "a b", "r2", "r10"]
PREFIXES = ["192.0.2.0/24", "192.0.2.0/25", "198.51.100.0/24", "2001:db8::/32"]
COSTS = [1, 1, 2, 3, 5]


def pair(a, b):
    return frozenset((a, b))


class Model:
    """Each command is a method that changes the model and returns ctl's words, or None."""

    def __init__(self, chance, protocol):
        self.protocol = protocol
        self.routers = {}
        self.costs = {}
        self.down = set()
        self.delays = {}
        self.dead = set()
        for name in chance.sample(NAMES, chance.randint(3, 5)):
            others = list(self.routers)
            self.join(name)
            for other in chance.sample(others, min(len(others), 2)):
                self.costs[name, other] = self.costs[other, name] = chance.choice(COSTS)

    def join(self, name, roas=()):
        self.routers[name] = {"as": NAMES.index(name) + 1, "prefixes": set(), "routes": {},
                              "lies": {}, "leak": False, "roas": dict(roas)}

    def some(self, chance, count=1):
        return chance.sample(sorted(self.routers), count)

    def neighbors(self, name):
        return sorted(b for a, b in self.costs if a == name)

    def cost(self, chance):
        (a, b), cost = chance.choice(sorted(self.costs)), chance.choice(COSTS)
        one_way = chance.random() < 0.3
        self.costs[a, b] = cost
        self.costs[b, a] = self.costs[b, a] if one_way else cost
        return ["cost", a, b, cost, *["--one-way"] * one_way]

    def link(self, chance):
        a, b = chance.choice(sorted(self.costs))
        self.down ^= {pair(a, b)}
        self.delays[pair(a, b)] = chance.choice(["0.01ms", "0.02ms"])
        return ["link", a, b, "down" if pair(a, b) in self.down else "up",
                "--delay", self.delays[pair(a, b)]]

    def add_router(self, chance):
        name = chance.choice(NAMES)
        if name in self.routers:
            return None
        shared = set.intersection(*({(prefix, frozenset(origins))
                                     for prefix, origins in router["roas"].items()}
                                    for router in self.routers.values()))
        self.join(name, shared)
        return ["add", "router", name, "--as", self.routers[name]["as"]]

    def remove_router(self, chance):
        name, = self.some(chance)
        if len(self.routers) <= 2 or set(self.routers) - self.dead == {name}:
            return None
        for other in self.neighbors(name):
            self.part(name, other)
        del self.routers[name]
        self.dead.discard(name)
        for router in self.routers.values():
            router["routes"].pop(name, None)
            router["lies"].pop(name, None)
        return ["remove", "router", name]

    def add_link(self, chance):
        a, b = self.some(chance, 2)
        if (a, b) in self.costs:
            return None
        self.costs[a, b] = self.costs[b, a] = chance.choice(COSTS)
        return ["add", "link", a, b, "--cost", self.costs[a, b]]

    def part(self, a, b):
        self.down.discard(pair(a, b))
        self.delays.pop(pair(a, b), None)
        for near, far in (a, b), (b, a):
            del self.costs[near, far]
            routes = self.routers[near]["routes"]
            self.routers[near]["routes"] = {to: via for to, via in routes.items() if via != far}

    def remove_link(self, chance):
        a, b = chance.choice(sorted(self.costs))
        self.part(a, b)
        return ["remove", "link", a, b]

    def announce(self, chance):
        (name,), prefix = self.some(chance), chance.choice(PREFIXES)
        own = self.routers[name]["prefixes"]
        own ^= {prefix}
        return ["announce" if prefix in own else "withdraw", name, prefix]

    def route(self, chance):
        name, to = self.some(chance, 2)
        routes = self.routers[name]["routes"]
        if routes:
            to = min(routes)
            del routes[to]
            return ["route", "del", name, to]
        routes[to] = chance.choice([False, *self.neighbors(name)])
        return ["route", "add", name, to, routes[to] or "--drop"]

    def lie(self, chance):
        name, about = chance.choice(sorted(self.costs))
        lies = self.routers[name]["lies"]
        if lies:
            lies.clear()
            return ["lie", name, "--stop"]
        lies[about] = chance.choice(COSTS)
        return ["lie", name, about, lies[about]]

    def leak(self, chance):
        name, = self.some(chance)
        leaks = self.routers[name]["leak"] = not self.routers[name]["leak"]
        return ["leak", name, *["--stop"] * (not leaks)]

    def validate(self, chance):
        (origin,), prefix = self.some(chance), chance.choice(PREFIXES)
        at = self.some(chance, 2) if chance.random() < 0.3 else None
        for name in at or self.routers:
            roas = self.routers[name]["roas"]
            roas[prefix] = roas.get(prefix, frozenset()) | {self.routers[origin]["as"]}
        return ["validate", prefix, origin, *(["--at", ",".join(at)] if at else [])]

    def kill(self, chance):
        name, = self.some(chance)
        if set(self.routers) - self.dead == {name}:
            return None
        self.dead ^= {name}
        return ["kill" if name in self.dead else "start", name]

    def apply(self, chance):
        """Several changes at once. The caller sends topology() to ctl."""
        for _ in range(chance.randint(2, 6)):
            before = set(self.routers)
            self.change(chance, [kind for kind in self.kinds() if kind not in ("apply", "kill")])
            # To apply, a router that has gone and come again is the old one.
            if before - set(self.routers):
                break
        return ["apply", "-"]

    def kinds(self):
        kinds = ["add_router", "remove_router", "add_link", "add_link", "announce", "kill", "apply",
                 "apply"] + ["cost", "link", "remove_link"] * bool(self.costs)
        if self.protocol != "static":
            kinds += ["route"]
        if self.protocol == "ls" and self.costs:
            kinds += ["lie"]
        return kinds + ["leak", "validate"] * (self.protocol == "pv")

    def change(self, chance, kinds=None):
        while not (words := getattr(self, chance.choice(kinds or self.kinds()))(chance)):
            continue
        return words

    def topology(self):
        nodes = []
        for name, router in self.routers.items():
            roas = {prefix: {str(origin): int(prefix.split("/")[1]) for origin in origins}
                    for prefix, origins in router["roas"].items()}
            extras = {"lies": router["lies"], "leak": router["leak"], "roas": roas}
            node = {"id": name, "as": router["as"], "prefixes": sorted(router["prefixes"]),
                    "routes": router["routes"],
                    "routerd": {key: value for key, value in extras.items() if value}}
            nodes.append({key: value for key, value in node.items() if value})
        links = []
        for (a, b), cost in self.costs.items():
            link = {"source": a, "target": b, "cost": cost, "reverse_cost": self.costs[b, a],
                    "state": "down" * (pair(a, b) in self.down),
                    "delay": self.delays.get(pair(a, b))}
            if a < b:
                links.append({key: value for key, value in link.items() if value})
        return copy.deepcopy({"settings": {"protocol": self.protocol}, "nodes": nodes,
                              "links": links})

    def is_honest(self):
        """Whether every table should have the least costs."""
        return self.protocol in ("ls", "dv") and not any(
            router["lies"] or router["routes"] for router in self.routers.values())

    def tables(self):
        graph = networkx.DiGraph()
        graph.add_nodes_from(set(self.routers) - self.dead)
        graph.add_weighted_edges_from((a, b, cost) for (a, b), cost in self.costs.items()
                                      if pair(a, b) not in self.down and not {a, b} & self.dead)
        least = dict(networkx.all_pairs_dijkstra_path_length(graph))
        return {a: {to: {"cost": cost,
                         "via": sorted(b for b in graph[a]
                                       if self.costs[a, b] + least[b][to] == cost)}
                    for to, cost in least[a].items() if to != a} for a in graph}

    def arrives(self, routes, at, to, of_branches, passed=()):
        """Follows the given tables down `all` or `any` of their next hops."""
        hops = [hop for hop in routes[at].get(to, {}).get("via", [])
                if hop not in self.dead and pair(at, hop) not in self.down]
        return at == to or at not in passed and bool(hops) and of_branches(
            self.arrives(routes, hop, to, of_branches, (*passed, at)) for hop in hops)


def essence(topology):
    """What a topology says, however it is spelt, without addresses and computed routes."""
    is_static = topology["settings"].get("protocol") == "static"
    nodes = {node["id"]: {"as": node.get("as"), "prefixes": set(node.get("prefixes", [])),
                          "routes": {} if is_static else node.get("routes", {}),
                          **{key: value for key, value in node.get("routerd", {}).items()
                             if key != "ip"}} for node in topology["nodes"]}
    links = {}
    for link in topology["links"]:
        a, b, rest = link["source"], link["target"], (link.get("state"), link.get("delay"))
        links[a, b] = link["cost"], *rest
        links[b, a] = link.get("reverse_cost", link["cost"]), *rest
    return nodes, links
