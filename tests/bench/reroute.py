"""Packets that a flow loses when a router on its path is killed, with and without backups."""
import time
from functools import partial

import report
from graph import Graph
from lab import Lab
from session import Network, Sample, Session
from system import Failure

SIZE, RATE = 64, "10Mbit"
FLOW_SECONDS, KILL_AFTER = 1.0, 0.3


def protected_flow(graph: Graph) -> tuple[int, int] | None:
    """The longest flow whose only first hop is the busiest router, and whose source has a
    loop-free alternate that avoids that router (RFC 5286, inequality 3)."""
    victim = graph.busiest[1]

    def protected(source: int, destination: int) -> bool:
        hops = graph.distances[destination]
        return graph.nearer(source, destination) == {victim} and any(
            hops[other] <= hops[source]
            and hops[other] < graph.distances[victim][other] + hops[victim]
            for other in graph.neighbors[source])

    flows = [(source, destination) for source in graph.neighbors[victim]
             for destination in graph.routers if protected(source, destination)]
    return max(flows, key=lambda flow: graph.distances[flow[0]][flow[1]]) if flows else None


def run(session: Session, network: Network, ends: list[str], reroute: str, sample: Sample) -> None:
    graph = network.graph
    victim = graph.busiest[1]
    with Lab(session.build) as lab:
        lab.up(network.file, protocol="ls", reroute=reroute)
        if graph.names[victim] not in lab.ask("ping", *ends, "--count", 1)["path"]:
            raise Failure(f"the flow does not cross {graph.names[victim]}")
        began = time.monotonic()
        started = lab.ask("traffic", *ends, "--size", SIZE, "--rate", RATE,
                          "--duration", f"{FLOW_SECONDS}s", "--background")
        time.sleep(KILL_AFTER)
        lab.ask("kill", graph.names[victim])
        if time.monotonic() - began > FLOW_SECONDS:
            raise Failure("the flow was over before the kill")
        flow = lab.ask("traffic", "--collect", started["id"])
        lab.ask("wait")
        lab.verify(graph.without_router(victim))
        sample.update(sent=flow["sent"], lost=flow["sent"] - flow["received"],
                      gap=flow["longest_gap_ms"] / 1e3)


def measure(session: Session) -> None:
    rows = []
    for network in session.chosen_networks("germany50", "gabriel200"):
        flow = protected_flow(network.graph)
        if not flow:
            session.remark(f"{network.title}: no route through its busiest router has a backup.")
            continue
        ends = [network.graph.names[router] for router in flow]
        for reroute in "on", "off":
            samples = session.repeat(f"{network.title}, reroute={reroute}",
                                     partial(run, session, network, ends, reroute))
            rows.append([network.title, " to ".join(ends), f"`{reroute}`",
                         report.count(samples.median("sent")), report.count(samples.median("lost")),
                         report.count(samples.most("lost")),
                         report.duration(samples.median("gap"))])
    report.table(["network", "flow", "`reroute`", "sent", "lost", "lost at worst", "longest gap"],
                 rows)
