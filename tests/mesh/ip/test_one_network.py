"""Random histories of labs that mix our routers, attached ones, BIRD and FRR. networkx says where
packets must go, and both ctl and real pings must agree. All traffic stays in the lab."""
import ipaddress
import itertools
import json
import random

import networkx
from daemon_labs import launch, need_daemons
from tools import need

KINDS = ["bird", "frr", "attached", "plain"]
PREFIXES = ["0.0.0.0/0", "11.1.0.0/16", "11.1.0.0/24", "11.1.0.0/32", "11.1.0.255/32",
            "11.1.255.0/24", "192.0.2.0/24"]
PROBES = ["11.1.0.0", "11.1.0.7", "11.1.0.255", "11.1.9.9", "11.1.255.1", "192.0.2.1",
          "203.0.113.1"]
PING_EACH = 'for to; do (ping -n -c1 -W10 "$to" >/dev/null 2>&1 && echo "$to") & done; wait'


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(metafunc.config.getoption("ip_histories")))


class History:
    """Each event changes the lab and `network`, which is what the lab should then be."""

    def __init__(self, lab, protocol, seed):
        self.lab, self.protocol, self.random = lab, protocol, random.Random(seed)
        self.names = (f"r{number}" for number in itertools.count(1))
        self.network = networkx.Graph()
        for kind in self.random.sample(KINDS, 4) + self.random.choices(KINDS, k=2):
            self.draw_router(kind)
        self.draw_link()
        self.draw_link()
        for router in self.random.choices(list(self.network), k=3):
            self.network.nodes[router]["prefixes"].add(self.random.choice(PREFIXES))
        self.start_with("up", self.write_file(), "--no-wait")

    def draw_router(self, kind):
        name, others = next(self.names), list(self.network)
        self.network.add_node(name, kind=kind, prefixes=set(), alive=True)
        if others:
            self.link_up(name, self.random.choice(others))
        return name

    def link_up(self, a, b):
        cost = self.random.choice([1, 1, 2, 3, 50]) if self.protocol == "ospf" else 1
        self.network.add_edge(a, b, cost=cost, state="up")
        return a, b

    def draw_link(self):
        unlinked = sorted(map(sorted, networkx.non_edges(self.network)))
        return self.link_up(*self.random.choice(unlinked))

    def routers(self, **wanted):
        return [name for name, node in self.network.nodes(data=True)
                if wanted.items() <= node.items()]

    def write_file(self):
        nodes = [{"id": name, "prefixes": sorted(node["prefixes"]),
                  "daemon": node["kind"] if node["kind"] in KINDS[:2] else "none"}
                 for name, node in self.network.nodes(data=True)]
        links = [{"source": a, "target": b, **link} for a, b, link in self.network.edges(data=True)]
        path = self.lab.folder / "network.json"
        path.write_text(json.dumps({"settings": {"protocol": self.protocol},
                                    "nodes": nodes, "links": links}))
        return path

    def start_with(self, *words):
        launch(self.lab, *words)
        if attached := self.routers(kind="attached"):
            launch(self.lab, "attach", *attached)

    def revive(self):
        if dead := self.routers(alive=False):
            launch(self.lab, "start", *dead)
        networkx.set_node_attributes(self.network, True, "alive")

    def kill(self):
        router = self.random.choice(self.routers(alive=True))
        self.lab.run("kill", router)
        self.network.nodes[router]["alive"] = False
        if len(self.routers(alive=True)) < 4:
            self.revive()

    def switch_link(self):
        a, b, link = self.random.choice(list(self.network.edges(data=True)))
        link["state"] = self.random.choice(["down", "cut"]) if link["state"] == "up" else "up"
        self.lab.run("link", a, b, link["state"])

    def change_cost(self):
        a, b = self.link_up(*self.random.choice(list(self.network.edges)))
        self.lab.run("cost", a, b, self.network[a][b]["cost"])
        self.lab.run("link", a, b, "up")

    def announce_or_withdraw(self):
        router = self.random.choice(list(self.network))
        prefixes = self.network.nodes[router]["prefixes"]
        for prefix in self.random.sample(sorted(prefixes) * 3 + PREFIXES, 3):
            self.lab.run("withdraw" if prefix in prefixes else "announce", router, prefix)
            prefixes ^= {prefix}

    def add_and_remove_link(self):
        gone = self.random.choice(list(self.network.edges))
        self.lab.run("remove", "link", *gone)
        self.network.remove_edge(*gone)
        a, b = self.draw_link()
        self.lab.run("add", "link", a, b, "--cost", self.network[a][b]["cost"])

    def move_link(self):
        self.revive()
        a, b = self.random.sample(self.random.choice(list(self.network.edges)), 2)
        self.network.remove_edge(a, b)
        self.link_up(a, self.random.choice(sorted(networkx.non_neighbors(self.network, a))))
        self.start_with("apply", self.write_file())

    def replace_router(self):
        self.revive()
        gone = self.random.choice(list(self.network))
        neighbors = list(self.network[gone])
        self.network.remove_node(gone)
        new = self.draw_router(self.random.choice(KINDS))
        for neighbor in neighbors:
            self.link_up(new, neighbor)
        if self.random.random() < 0.5:
            networkx.relabel_nodes(self.network, {new: gone}, copy=False)
            self.lab.run("remove", "router", gone)
        self.start_with("apply", self.write_file())

    def save_and_start_anew(self):
        self.revive()
        addresses = self.addresses()
        path = self.lab.folder / "saved.json"
        path.write_text(self.lab.run("save").stdout)
        self.lab.run("down")
        self.start_with("up", path, "--no-wait")
        assert self.addresses() == addresses

    def happen(self, count):
        events = [self.kill, self.revive, self.switch_link, self.change_cost,
                  self.announce_or_withdraw, self.announce_or_withdraw, self.add_and_remove_link,
                  self.move_link, self.replace_router, self.save_and_start_anew]
        for event in self.random.sample(events, count):
            print(event.__name__)
            event()

    def addresses(self):
        return {name: row["ip"] for name, row in self.lab.routers().items()}

    def expected_ways(self):
        """{router: {name or prefix: its next hops towards the nearest origins}}"""
        working = networkx.subgraph_view(
            self.network, filter_node=lambda name: self.network.nodes[name]["alive"],
            filter_edge=lambda a, b: self.network[a][b]["state"] == "up")
        ways = {router: {} for router in working}
        for to in [*working, *PREFIXES]:
            origins = {name for name, node in working.nodes(data=True)
                       if to in {name, *node["prefixes"]}}
            if not origins:
                continue
            cost = networkx.multi_source_dijkstra_path_length(working, origins, weight="cost")
            for router in cost:
                ways[router][to] = {hop for hop, link in working[router].items()
                                    if link["cost"] + cost[hop] == cost[router]}
        return ways

    def assert_tables(self, ways):
        """Equal paths are all taken, except by the daemons' RIP, which promises only a best one."""
        routes, prefixes = self.lab.routes(), self.lab.json("show", "prefixes")["prefixes"]
        for router, expected in ways.items():
            kind = self.network.nodes[router]["kind"]
            found = {to: set(route["via"])
                     for to, route in {**routes[router], **prefixes[router]}.items()}
            found[router] = set()
            if self.protocol == "ripv2" and kind in KINDS[:2]:
                expected = {to: hops & found.get(to, hops) or hops for to, hops in expected.items()}
            assert found == expected, f"the table of {router} ({kind})"

    def assert_pings(self, ways):
        pings = self.lab.json("ping", "--all")
        assert pings["received"] == pings["sent"] == sum(
            len(set(table) & set(ways)) - 1 for table in ways.values())
        addresses = self.addresses()
        for router, table in ways.items():
            known = [ipaddress.ip_network(to) for to in table if to in PREFIXES]
            covered = {ip for ip in PROBES
                       if any(ipaddress.ip_address(ip) in prefix for prefix in known)}
            for ip in self.random.sample(PROBES, 2):
                self.lab.run("ping", router, ip, "--count", 1, status=ip not in covered)
            if self.network.nodes[router]["kind"] == "plain":
                continue
            peers = {form + addresses[to]
                     for to in table if to in ways for form in ("", "fd00::")}
            answered = self.lab.run("exec", router, "--", "sh", "-c", PING_EACH, "sh",
                                    *PROBES, *peers)
            assert set(answered.stdout.split()) == covered | peers, f"real pings from {router}"

    def judge(self):
        print(self.network.nodes(data=True), self.network.edges(data=True))
        self.lab.run("wait", "--timeout", "200s")
        ways = self.expected_ways()
        self.assert_tables(ways)
        self.lab.run("check")
        self.assert_pings(ways)


def test_a_random_history(request, seed):
    """Every other history of each protocol is that of a user without privileges."""
    need_daemons()
    need("ping")
    lab = request.getfixturevalue("unprivileged_lab" if seed % 4 in (0, 3) else "lab")
    history = History(lab, "ripv2" if seed % 2 else "ospf", seed)
    history.judge()
    for _ in range(2):
        history.happen(4)
        history.judge()
