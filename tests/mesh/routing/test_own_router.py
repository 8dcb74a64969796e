"""The Python router in configs/, which knows only the documented wire protocol, joins a mesh."""
import json
import signal
import sys

from harness import CONFIGS, until
from oracle import Oracle


def start(lab, name="X"):
    return lab.spawn(sys.executable, CONFIGS / "own_router.py", lab.labs / f"default/{name}.json")


def until_route(lab, source, destination, cost, via):
    """ctl cannot ask an external router whether it has more to say, so `wait` will not do."""
    def is_there():
        route = lab.routes(source).get(destination, {})
        return (route.get("cost"), route.get("via", [])) == (cost, via)
    until(is_there, f"the route from {source} to {destination}")


def joined(lab):
    lab.up("own-router")
    assert lab.routers()["X"]["pid"] is None and lab.routes("A")["C"]["cost"] == 4
    router = start(lab)
    until_route(lab, "A", "C", 2.5, ["X"])
    until_route(lab, "C", "A", 2.5, ["X"])
    return router


def test_it_routes_forwards_and_answers(lab):
    joined(lab)
    lab.settle_and_check()
    assert lab.json("ping", "A", "C")["path"] == ["A", "X", "C"]
    assert lab.json("ping", "B", "X")["path"] == ["B", "A", "X"]
    assert [hop["router"] for hop in lab.json("trace", "A", "C")["hops"]] == ["X", "C"]
    assert {row["malformed"] for row in lab.json("show", "counters")["counters"].values()} == {0}


def test_it_follows_failures_and_restarts(lab):
    router = joined(lab)
    lab.run("kill", "B")
    lab.run("kill", "C")
    until_route(lab, "A", "C", None, [])
    until_route(lab, "A", "B", None, [])
    lab.run("start", "C")
    until_route(lab, "A", "C", 2.5, ["X"])
    router.send_signal(signal.SIGINT)
    until_route(lab, "A", "C", None, [])
    assert "it said goodbye" in lab.run("logs", "A").stdout
    start(lab)
    until_route(lab, "A", "C", 2.5, ["X"])


def test_several_carry_a_larger_mesh_over_lossy_links(lab):
    topology = lab.json("convert", CONFIGS / "continent.json")
    external = [node["id"] for node in topology["nodes"][::3]]
    for node in topology["nodes"]:
        node["external"] = node["id"] in external
    for link in topology["links"]:
        link["loss"] = "10%"
    path = lab.folder / "mixed.json"
    path.write_text(json.dumps(topology))
    lab.up(path, "--protocol", "dv")
    for name in external:
        start(lab, name)
    right = {router: {to: cost for to, (cost, _) in table.items()}
             for router, table in Oracle(lab, path).expected_routes().items()
             if router not in external}
    until(lambda: right == {router: {to: round(1000 * route["cost"]) for to, route in table.items()}
                            for router, table in lab.routes().items()}, "least costs everywhere")
