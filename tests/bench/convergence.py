"""Starting, losing a link and losing a router: routerd and its peers on the same networks."""
import random
import time
from contextlib import closing
from functools import partial

import report
from graph import Graph
from lab import Lab
from namespaces import can_make_namespaces
from peer_lab import PeerLab
from peers import DEAD_MS, HELLO_MS, PEERS, Peer, crowded
from session import Case, Network, Sample, Samples, Session
from system import pss_kb

EVENTS = {"start": "file to working network", "link": "busiest link goes down",
          "kill": "busiest router is killed"}
TIMERS_ONLY = {"carrier": "off", "hello": f"{HELLO_MS}ms", "dead": f"{DEAD_MS}ms"}

# By contender.
Results = dict[str, Samples]


def run_ours(session: Session, network: Network, settings: dict[str, str], sample: Sample) -> None:
    graph = network.graph
    link, victim = graph.busiest
    ends = [graph.names[router] for router in link]
    with Lab(session.build) as lab:
        def take(event: str, seconds: float, after: Graph) -> None:
            lab.verify(after)
            sample[event] = seconds

        def fail(*words: str) -> float:
            # As for the peers, a failure finds the lab at rest, anywhere between two hellos.
            time.sleep(random.uniform(1, 2) * HELLO_MS / 1000)
            return lab.time(*words, "--wait")

        seconds = lab.up(network.file, **settings)
        memory = pss_kb(lab.pids()) / len(graph.routers)
        take("start", seconds, graph)
        sample["memory"] = memory
        take("link", fail("link", *ends, "down"), graph.without_link(link))
        lab.ask("link", *ends, "up", "--wait")
        lab.verify(graph)
        take("kill", fail("kill", graph.names[victim]), graph.without_router(victim))


def run_peer(peer: Peer, graph: Graph, gentle: bool, sample: Sample) -> None:
    link, victim = graph.busiest
    with closing(PeerLab(peer, graph, gentle)) as lab:
        sample["start"], sample["namespaces"] = lab.start()
        sample["memory"] = lab.memory_kb()
        if peer.slow_in_crowd and crowded(graph):
            return
        sample["link"] = lab.link_down(link)
        lab.link_up(link)
        sample["kill"] = lab.kill(victim)


def retry_gently(session: Session, case: Case, peer: Peer, graph: Graph) -> None:
    """A peer that never got through a run is tried again, for the figures it lacks."""
    again = session.repeat(f"{case.title} with longer timers",
                           partial(run_peer, peer, graph, True), ours=False)
    known = {name for sample in case.samples.taken for name in sample}
    case.samples.taken += [{name: value for name, value in sample.items() if name not in known}
                           for sample in again.taken]
    session.remark(f"{case.title} was run again with longer timers.")


def usable_peers(session: Session) -> list[Peer]:
    wanted = [peer for peer in PEERS if peer.key in session.peers]
    if wanted and not can_make_namespaces():
        session.remark("routerd ran alone: the peers need root, for their network namespaces.")
        return []
    for peer in wanted:
        if not peer.installed():
            session.remark(f"{peer.package} is not installed (`make bench-packages`): left out.")
    return [peer for peer in wanted if peer.installed()]


def start_cell(samples: Samples) -> str:
    text = report.duration(samples.median("start"))
    if samples.values("namespaces"):
        text += f" (namespaces: {report.duration(samples.median('namespaces'))})"
    return text


def print_medians(results: Results) -> None:
    report.table(["", *EVENTS.values(), "memory a router", "runs"],
                 [[title, start_cell(samples), report.duration(samples.median("link")),
                   report.duration(samples.median("kill")), report.memory(samples.median("memory")),
                   str(len(samples.taken))] for title, samples in results.items()])


def comparison(name: str, target: float | None, rivals: Results, ours: list[Samples]) -> list[str]:
    """The best rival, the target, and how many times better each of ours is."""
    best, title = min(((samples.median(name), title) for title, samples in rivals.items()
                       if samples.values(name)), default=(report.NONE, "–"))
    ratios = [report.ratio(best, samples.median(name)) for samples in ours]
    if target is None:
        return [title, "none", *map(report.times, ratios)]
    return [title, f"{target}×",
            *(f"{report.times(ratio)}, {report.verdict(ratio, least=target)}" for ratio in ratios)]


def print_ratios(graph: Graph, peers: Results, default: Results, timers_only: Results) -> None:
    def only(title: str) -> Results:
        return {title: peers[title]} if title in peers else {}

    targets = {"start": 15, "link": 10, "kill": 10}
    ours = list(default.values())
    rows = [[text, *comparison(name, targets[name], peers, ours)] for name, text in EVENTS.items()]
    rows.append([f"{EVENTS['kill']}, `carrier=off`",
                 *comparison("kill", None, only("FRR OSPF"), list(timers_only.values()))])
    rows.append(["memory a router", *comparison("memory", 1, only("babeld"), ours)])
    report.table(["times better", "than", "target", *default], rows)


def measure_network(session: Session, network: Network, peers: list[Peer]) -> None:
    def ours(suffix: str, settings: dict[str, str]) -> dict[str, Case]:
        return {f"`{protocol}`{suffix}": Case(
            f"{network.title}, {protocol}{suffix}",
            partial(run_ours, session, network, {"protocol": protocol, **settings}))
            for protocol in session.protocols}

    def results(cases: dict[str, Case]) -> Results:
        return {title: case.samples for title, case in cases.items()}

    default, timers_only = ours("", {}), ours(", `carrier=off`", TIMERS_ONLY)
    theirs = {peer.title: Case(f"{network.title}, {peer.title}",
                               partial(run_peer, peer, network.graph, False), ours=False)
              for peer in peers}
    everyone = {**default, **timers_only, **theirs}
    session.take_turns(list(everyone.values()))
    for peer in peers:
        if not theirs[peer.title].samples.complete:
            retry_gently(session, theirs[peer.title], peer, network.graph)
    report.paragraph(f"**{network.title}** ({network.size()})")
    print_medians(results(everyone))
    if theirs and default:
        print_ratios(network.graph, results(theirs), results(default), results(timers_only))


def measure(session: Session) -> None:
    peers = usable_peers(session)
    for network in session.chosen_networks("germany50", "gabriel200"):
        measure_network(session, network, peers)
    session.remark("By default routerd notices a kill by carrier, at once; the peers have only "
                   f"timers. `carrier=off` has FRR's: a hello every {HELLO_MS} ms, dead after "
                   f"{DEAD_MS / 1000:g} s.")
