"""ctl why: each rule and each cause is planted, and answers are held to oracles and to pings."""
import itertools
import json
import random
import shlex
import subprocess
import sys

import networkx
import pytest

from daemon_labs import need_daemons
from harness import CONFIGS, ROOT, ROUTERD, network, real_topology, until
from oracle import Oracle, thousandths

sys.path.append(str(ROOT / "tests/bench"))
import valley_free  # noqa: E402

SQUARE = network("A B", "A C", "B D", "C D")
HIJACKED = "192.0.2.0/24"


def why(lab, source, destination):
    done = lab.run("--json", "why", source, destination, status=None)
    answer = json.loads(done.stdout)
    assert done.returncode == (0 if answer["arrives"] else 1), done.stderr
    return answer


def start(lab, topology, settings="", changes=""):
    lab.up(topology, "--virtual", *(f"--set={setting}" for setting in settings.split()))
    for change in filter(None, changes.split(";")):
        lab.run(*change.split())


def pairs_of(request, routers):
    pairs = list(itertools.permutations(routers, 2))
    return pairs if request.config.getoption("all_pairs") else random.Random(1).sample(pairs, 12)


def offers_of(answer):
    return {row["via"]: row["cost"] and thousandths(row["cost"]) for row in answer["rejected"]}


@pytest.mark.parametrize("protocol",
                         ["ls", "dv", "rip", "pv", "central", "static", "ospf", "ripv2"])
@pytest.mark.parametrize("name", ["Abilene.gml", "germany50.json", "six-routers"])
def test_answers_agree_with_networkx(lab, request, name, protocol):
    path = real_topology(name) if "." in name else CONFIGS / f"{name}.json"
    oracle = Oracle(lab, path)
    if protocol in ("rip", "ripv2"):
        oracle.costs = dict.fromkeys(oracle.costs, 1000)
    start(lab, path, f"protocol={protocol}")
    routes = oracle.expected_routes()

    def goes_through(router, other, to):
        """On one of its next hops, or under path vector on the one path that it passes on."""
        while protocol == "pv" and router not in (to, other):
            router = min(routes[router][to][1], key=str.encode)
        return router == other or protocol != "pv" and router != to and (
            other in routes[router][to][1])

    for source, to in pairs_of(request, oracle.routers):
        answer = why(lab, source, to)
        cost, via = routes[source][to]
        assert (thousandths(answer["cost"]), answer["path"][0], answer["path"][-1]) == (
            cost, source, to)
        assert all(b in routes[a][to][1] for a, b in itertools.pairwise(answer["path"]))
        assert answer["rule"] == ("fixed" if protocol == "static" else "least cost")
        assert offers_of(answer) == {
            b: None if protocol in ("dv", "rip", "ripv2", "pv") and goes_through(b, a, to)
            else link + (routes[b][to][0] if b != to else 0)
            for (a, b), link in oracle.costs.items() if a == source and b not in via}, (source, to)


def test_answers_between_areas_agree_with_networkx(lab):
    links = json.loads((CONFIGS / "areas.json").read_text())["links"]
    areas = {}
    for link in links:
        areas.setdefault(link.get("area", 0), networkx.Graph()).add_edge(
            link["source"], link["target"], weight=link["cost"])
    within = {area: dict(networkx.all_pairs_dijkstra_path_length(graph))
              for area, graph in areas.items()}

    def by_area(area, router, to):
        """(rank, cost): within the area, else by what its border routers tell it."""
        if to in areas[area]:
            return 0, within[area][router][to]
        told = [(border, best(border, to, most=0 if area == 0 else 1)) for border in areas[area]
                if border in areas[0] and any(border in areas[n] for n in areas if n)]
        return 1 + bool(area), min((within[area][router][border] + route[1]
                                    for border, route in told if route), default=None)

    def best(router, to, most=2):
        ranked = [by_area(area, router, to) for area in areas if router in areas[area] and (
            to in areas[area] or 1 + bool(area) <= most)]
        return min((route for route in ranked if route[1] is not None), default=None)

    start(lab, "areas")
    whole = networkx.compose_all(areas.values())
    for source, to in itertools.permutations(whole, 2):
        answer = why(lab, source, to)
        offers = {}
        for area, graph in areas.items():
            for other in graph.adj.get(source, ()):
                rank, cost = by_area(area, other, to)
                offers[other] = rank, graph[source][other]["weight"] + cost
        chosen = best(source, to)
        assert offers[answer["path"][1]] == chosen and answer["path"][-1] == to
        assert answer["cost"] == networkx.path_weight(whole, answer["path"], "weight")
        assert {row["via"]: row["cost"] for row in answer["rejected"]} == {
            other: offer[1] for other, offer in offers.items() if offer != chosen}, (source, to)
    assert why(lab, "W1", "W2")["rule"] == "least cost" and why(lab, "B1", "W2")["rule"] == "area"


def test_answers_under_policy_agree_with_valley_free(lab):
    """The oracle knows one router an AS and no costs, so North's two become siblings."""
    topology = json.loads((CONFIGS / "providers.json").read_text())
    topology["nodes"][1]["as"] = 11
    relations = {}
    for link in topology["links"]:
        link["cost"] = 1
        forward = {"customer": valley_free.CUSTOMER, "peer": valley_free.PEER}.get(
            link.get("relation"), valley_free.SIBLING)
        relations.setdefault(link["source"], {})[link["target"]] = forward
        relations.setdefault(link["target"], {})[link["source"]] = (
            valley_free.PROVIDER if forward == valley_free.CUSTOMER else forward)
    start(lab, topology)
    for source, to in itertools.permutations(relations, 2):
        chosen = valley_free.choices(relations, [to])
        answer = why(lab, source, to)
        assert answer["cost"] == chosen[source].length
        assert all(b in chosen[a].via for a, b in itertools.pairwise(answer["path"]))

        def offer(other):
            hop = other
            while hop not in (to, source):
                hop = min(chosen[hop].via)
            is_told = chosen[other].rank == valley_free.CUSTOMER or relations[other][source] in (
                valley_free.CUSTOMER, valley_free.SIBLING)
            return chosen[other].length + 1 if is_told and hop == to else None
        assert {row["via"]: row["cost"] for row in answer["rejected"]} == {
            other: offer(other) for other in relations[source] if other not in chosen[source].via
        }, (source, to)


CUSTOMER_OR_PEER = {
    "settings": {"protocol": "pv"},
    "nodes": [{"id": name, "as": number} for number, name in enumerate("ABCDE", 1)],
    "links": [{"source": a, "target": b, "relation": relation, "cost": cost}
              for a, b, relation, cost in [
                  ("A", "B", "customer", 5), ("B", "D", "customer", 1), ("A", "D", "peer", 1),
                  ("A", "C", "customer", 1), ("C", "E", "customer", 1), ("E", "D", "customer", 1)]]}


@pytest.mark.parametrize("topology, settings, changes, question, rule, rejected", [
    ("six-routers", "", "", "A F", "least cost", {"B": "dearer", "C": "dearer"}),
    ("six-routers", "protocol=dv", "", "E A", "least cost", {"C": "poisoned", "F": "poisoned"}),
    ("line", "protocol=dv horizon=split", "", "2 1", "least cost", {"3": "split horizon"}),
    ("line", "protocol=pv", "", "2 1", "least cost", {"3": "loop in path"}),
    ("triangle", "protocol=dv infinity=5", "", "X Z", "least cost", {"Z": "infinity"}),
    (SQUARE, "ecmp=off", "", "A D", "least cost", {"C": "tie"}),
    (CUSTOMER_OR_PEER, "", "", "A D", "policy", {"C": "longer AS path", "D": "policy"}),
    ("providers", "", "", "North1 Home", "policy", {"Campus": "kept back", "Shop": "kept back"}),
    ("providers", "", "leak Campus --wait", "North1 Home", "leak",
     {"North2": "loop in path", "Shop": "kept back"}),
    ("areas", "", "", "B1 W2", "area", {"B2": "area", "B3": "area"}),
    ("areas", "stub=2", "", "E1 W1", "default route", {"E2": "dearer"}),
    ("triangle", "", "route add X Z Z", "X Z", "fixed", {"Y": "overruled"}),
    ("triangle", "protocol=static", "", "X Z", "fixed", {"Z": "seen"}),
    ("triangle", "protocol=dv", "lie Y Z 0.5 --wait", "X Z", "lie", {"Z": "dearer"}),
    (network("A B", "A C"), "protocol=pv", "announce B 10.9.0.0/16;announce C 10.9.1.0/24 --wait",
     "A 10.9.1.7", "longest prefix", {"B": "shorter prefix"}),
    ("providers", "", f"announce Home {HIJACKED};announce Shop {HIJACKED};"
     f"validate {HIJACKED} Home --wait", "North1 192.0.2.1", "policy",
     {"Campus": "kept back", "Shop": "refused origin"}),
    ("line", "", "", "2 2", "own", {}),
])
def test_each_rule_is_named(lab, topology, settings, changes, question, rule, rejected):
    start(lab, topology, settings, changes)
    answer = why(lab, *question.split())
    assert (answer["rule"], {row["via"]: row["kind"] for row in answer["rejected"]}) == (
        rule, rejected)
    assert "$" not in " ".join(answer["text"])
    lab.run(*shlex.split(answer["command"])[1:])


def test_a_route_that_is_held_down_is_named(lab):
    start(lab, network("A B", "B C", "B D", "A C 9"), "protocol=dv",
          "link B D --delay 500ms --wait;link B C down;sleep 100ms")
    assert [row["kind"] for row in why(lab, "A", "C")["rejected"]] == ["held down"]
    assert "held down" in lab.run("show", "distances", "A").stdout


def test_a_program_is_not_spoken_for(lab):
    program = ROOT / "tests/course/distance_vector.py"
    lab.up("triangle", "--virtual", "--program", f"{sys.executable} {program}")
    answer = why(lab, "X", "Z")
    assert answer["rule"] == "program"
    assert [(row["via"], row["cost"], row["kind"]) for row in answer["rejected"]] == [
        ("Z", 7, "seen")]


@pytest.mark.parametrize("topology, settings, changes, question, cause, at, command", [
    ("line", "", "link 2 3 down --wait", "1 4", "partition", "1", "link 2 3 up"),
    ("line", "", "link 2 3 cut", "1 4", "partition", "2", "link 2 3 up"),
    ("line", "", "link 2 3 --loss 100% --wait", "1 4", "partition", "1", "link 2 3 --loss 0%"),
    ("line", "", "kill 3 --wait", "1 4", "partition", "1", "start 3"),
    ("line", "", "kill 1 --wait", "1 4", "partition", "1", "start 1"),
    ("line", "", "pause 4", "1 4", "partition", "3", "resume 4"),
    ("line", "", "remove link 2 3 --wait", "1 4", "partition", "1", "add link 1 4"),
    ("six-routers", "", "link E F down;kill F --wait", "A F", "partition", "A", "start F"),
    ("six-routers", "", "link E F cut", "A F", "dropped", "E", "link E F up"),
    ("six-routers", "protocol=static", "link E F down --wait", "A F", "dropped", "E",
     "link E F up"),
    ("six-routers", "", "route add D F A", "B F", "loop", "D", "route del D F"),
    (SQUARE, "", "route add C D --drop", "A D", "dropped", "C", "route del C D"),
    ("six-routers", "protocol=dv", "lie B F 0 --wait", "A F", "no route", "B", "lie B F --stop"),
    ("six-routers", "", "lie C F 0.5 --wait", "A F", "loop", "E", "lie C F --stop"),
    ("providers", "", "link North2 South down --wait", "Shop Home", "policy", "Shop",
     "link North2 South up"),
    ("areas", "destinations=prefixes", "link W1 W2 down --wait", "E1 W1", "dropped", "B2",
     "link W1 W2 up"),
    ("line", "protocol=pv destinations=prefixes", "", "1 4", "no route", "1",
     "announce 4 10.0.0.4/32"),
    ("line", "destinations=prefixes", "announce 1 10.0.0.4/32 --wait", "2 4", "hijacked", "1",
     "withdraw 1 10.0.0.4/32"),
    ("providers", "", f"announce Shop {HIJACKED};validate {HIJACKED} Home --wait",
     "South 192.0.2.1", "policy", "South", f"validate {HIJACKED} --stop"),
])
def test_each_cause_is_named_and_mended(lab, topology, settings, changes, question, cause, at,
                                        command):
    start(lab, topology, settings, changes)
    answer = why(lab, *question.split())
    assert (answer.get("cause"), answer.get("at")) == (cause, at)
    assert answer["command"] == f"ctl {command}"
    lab.run(*command.split(), "--wait")
    assert why(lab, *question.split())["arrives"]


@pytest.mark.parametrize("topology, settings, changes, question, cause, sentence", [
    ("line", "hop_limit=2", "", "1 4", "hop limit", "the path has 3 links, and the hop limit is 2"),
    ("line", "protocol=dv infinity=3", "", "1 4", "infinity", "costs 3, and infinity is 3"),
    ("providers", "", "remove link North2 South --wait", "Shop Home", "policy",
     "Campus does not pass its route on to North1"),
    (network("A B", "B C", "C D"), "", "remove link B C;add link B C --area 1;add router E;"
     "add link D E --area 2 --wait", "A E", "no route", "the areas allow no path"),
    ("line", "", "", "1 192.0.2.1", "no route", "no router's config announces 192.0.2.1"),
    ("line", "protocol=dv stepped=on", "", "1 4", "no route", "waits for its next round"),
    (SQUARE, "protocol=central controller=B", "kill B --wait;link A C down;link A C up --wait;"
     "add router E;add link E A --wait", "E D", "no route", "the controller, B, does not run"),
])
def test_a_rule_that_bars_the_way_is_named(lab, topology, settings, changes, question, cause,
                                           sentence):
    start(lab, topology, settings, changes)
    answer = why(lab, *question.split())
    assert answer.get("cause") == cause and sentence in answer["text"][0]


def test_ping_trace_and_check_speak_with_the_same_voice(lab):
    start(lab, "six-routers", "", "route add D F A")
    answer = why(lab, "B", "F")
    for command in "ping", "trace":
        assert " ".join(answer["text"]) in lab.run(command, "B", "F", status=1).stderr
    assert "replies do not" in lab.json("ping", "F", "B", status=1)["why"]
    assert lab.json("check", status=1)["causes"] == [{**answer["culprit"], "faults": 2}]
    assert lab.run("check", status=1).stdout.startswith(answer["culprit"]["text"])


def test_bad_questions_are_refused(lab):
    start(lab, "six-routers")
    for question, complaint in {"Q F": 'no router "Q"', "A Q": 'no router "Q"',
                                "A 10.0.0.300": "10.0.0.300", "A": "usage"}.items():
        assert complaint in lab.run("why", *question.split(), status=2).stderr


def break_at_random(lab, rng):
    """Returns the routers that run, and all."""
    graph = networkx.connected_watts_strogatz_graph(rng.randint(4, 8), rng.choice([2, 2, 4]), 0.5,
                                                    seed=rng.randrange(2**32))
    protocol = rng.choice(["ls", "dv", "rip", "pv", "central", "static", "ospf"])
    settings = [f"protocol={protocol}", "ecmp=off", *["hop_limit=2"] * (rng.random() < 0.1),
                *["infinity=6"] * (protocol == "dv" and rng.random() < 0.3)]
    topology = network(*(f"r{a} r{b} {rng.randint(1, 4)}" for a, b in graph.edges))
    if protocol == "pv":
        topology["nodes"] = [{"id": f"r{n}", "as": n + 1} for n in graph]
        for link in topology["links"]:
            link["source"], link["target"] = sorted((link["source"], link["target"]))
            link["relation"] = rng.choice(["customer", "customer", "peer"])
    if protocol in ("ls", "dv") and rng.random() < 0.4:
        topology = json.loads(lab.run("generate", "areas", 2, 4, "--cost", "1..4", "--seed",
                                      rng.randrange(1000)).stdout)
        settings += ["stub=1"] * (protocol == "ls" and rng.random() < 0.5)
    settings += ["destinations=prefixes"] * (protocol in ("ls", "dv") and rng.random() < 0.4)
    start(lab, topology, " ".join(settings))
    links = [(link["source"], link["target"]) for link in topology["links"]]
    routers = sorted({name for link in links for name in link})
    stopped = set()
    for _ in range(rng.randint(1, 4)):
        a, b = rng.sample(rng.choice(links), 2)
        to = rng.choice([name for name in routers if name != a])
        change = rng.choice([f"link {a} {b} down", f"link {a} {b} cut", f"kill {a}", f"pause {a}",
                             f"link {a} {b} --loss 100%", f"route add {a} {to} {b}",
                             f"route add {a} {to} --drop", f"route add {a} (default) {b}",
                             f"lie {a} {b if protocol in ('ls', 'central') else to} 0.001"])
        if not stopped & {a, b} and len(stopped) < 2:
            if lab.run(*change.split(), status=None).returncode == 0:
                stopped |= {a} if change.startswith(("kill", "pause")) else set()
    lab.run("wait", status=None)
    return [name for name in routers if name not in stopped], routers


def test_in_broken_labs_why_agrees_with_ping_and_its_command_changes_the_answer(lab, request):
    def delivered(router):
        return lab.json("show", "counters", router)["counters"][router]["packets_delivered"]

    mended = 0
    for seed in range(request.config.getoption("broken_labs")):
        rng = random.Random(seed)
        running, routers = break_at_random(lab, rng)
        answers = {}
        for source, to in rng.sample([(a, b) for a in running for b in routers if a != b], 6):
            before = to in running and delivered(to)
            lab.run("ping", source, to, "--count", 1, "--timeout", "100ms", status=None)
            answers[source, to] = answer = why(lab, source, to)
            assert answer["arrives"] == (to in running and delivered(to) > before), (
                seed, source, to, answer)
            tree = lab.json("show", "tree", to)["tree"]
            assert tree[source]["arrives"] == answer["arrives"], (seed, source, to)
            assert answer.get("culprit", {}).get("kind") != "unknown", (seed, answer)
        causes = lab.json("check", status=None)["causes"]
        assert "unknown" not in {cause["kind"] for cause in causes}, (seed, causes)
        for pair, answer in answers.items():
            words = shlex.split(answer["command"])[1:]
            if words[0] in ("link", "start", "resume", "lie") or words[:2] == ["route", "del"]:
                lab.run(*words)
                lab.run("wait", status=None)
                assert why(lab, *pair)["text"] != answer["text"], (seed, answer)
                mended += 1
                break
        lab.run("down")
    assert mended


def test_a_router_on_the_wrong_protocol_is_one_line_of_check_and_the_cause(lab):
    lab.run("configs", "six-routers", lab.folder / "mesh", "--protocol", "dv")
    odd = lab.folder / "mesh" / "E.json"
    odd.write_text(odd.read_text().replace('"dv"', '"ls"'))
    for config in (lab.folder / "mesh").glob("*.json"):
        lab.spawn(ROUTERD, config, stderr=subprocess.DEVNULL)
    until(lambda: lab.run("--json", "check", status=None).stdout.count('"protocol"') == 3
          and lab.json("check", status=1)["causes"] == [], "the other five to settle")
    first, pieces, verdict = lab.run("check", status=1).stdout.splitlines()
    assert "protocol mismatch" in first and first.endswith("2 more links of E")
    assert "2 pieces" in pieces and verdict.startswith("failed: 3 mismatches")
    answer = why(lab, "A", "E")
    assert (answer["cause"], answer["culprit"]["kind"]) == ("partition", "mismatch")


def test_no_more_is_said_of_an_external_router_than_was_seen(lab):
    lab.up({**network("A X", "X C"),
            "nodes": [{"id": "A"}, {"id": "X", "external": True}, {"id": "C"}]})
    assert why(lab, "A", "C")["culprit"]["text"] == "A has not met its neighbour X"
    assert why(lab, "X", "A")["cause"] == "unseen"


def test_a_program_or_static_tables_that_lose_packets_are_named(lab):
    lab.run("starter", "python", lab.folder / "router.py")
    lab.up("line", "--virtual", "--program", f"{sys.executable} {lab.folder}/router.py")
    assert why(lab, 1, 4)["culprit"]["kind"] == "program"
    lab.run("down")
    start(lab, "triangle", "protocol=static", "link X Y down --wait")
    assert "static tables do not follow changes" in why(lab, "X", "Y")["text"][1]


def test_news_that_is_still_under_way_is_no_cause_but_a_reason_to_wait(lab):
    start(lab, "line", "", "link 1 2 --delay 100ms;link 3 4 down --wait;link 3 4 up;sleep 10ms")
    answer = why(lab, "1", "4")
    assert "do not match the network" in answer["text"][0] and answer["command"] == "ctl wait"
    lab.run("wait")
    assert why(lab, "1", "4")["arrives"]


def test_a_leak_is_the_cause_of_the_routes_that_it_spoils(lab):
    start(lab, "providers", "", "leak Campus --wait")
    assert "Campus passes on paths that its policy" in lab.run("check", status=1).stdout
    lab.run("leak", "Campus", "--stop", "--wait")
    lab.run("check")


def test_a_daemon_that_drops_packets_is_named_and_not_spoken_for(lab):
    need_daemons()
    lab.up(network("A B", "B C"), "--protocol", "ospf", "--daemon", "B=bird")
    lab.run("exec", "B", "--", "ip", "route", "add", "blackhole", lab.routers()["C"]["ip"])
    answer = until(lambda: not (found := why(lab, "A", "C"))["arrives"] and found)
    assert (answer["cause"], answer["at"]) == ("dropped", "B")
    assert "the daemon at B decides so" in " ".join(answer["text"])
