"""An idle hour beside ns-3, and an Internet of today's size in one process."""
import time
from functools import partial
from pathlib import Path

import as_graph
import report
from addresses import PREFIX, judge_hijack, owner_and_hijacker
from lab import Call, Lab
from session import Case, Network, Sample, Session
from system import Failure, available_kb, total_kb
from valley_free import Relations

HOUR, UPDATE_SECONDS, LEAST_RATIO = 3600, 30, 2
RIP_REACH = 14
ASES, AS_KB = 75_000, 4e6


def run_ours(session: Session, network: Network, protocol: str, sample: Sample) -> None:
    update = ["--set", f"update={UPDATE_SECONDS}s"] * (protocol == "ripv2")
    with Lab(session.build) as lab:
        seconds = lab.time("up", network.file, "--virtual", "--protocol", protocol, *update)
        seconds += lab.time("sleep", f"{HOUR}s")
        reach = RIP_REACH if protocol == "ripv2" else len(network.graph.names)
        names, routes = network.graph.names, lab.ask("show", "routes")["routes"]
        for router, name in enumerate(names):
            if {to: route["cost"] for to, route in routes[name].items()} != {
                    names[to]: hops for to, hops in network.graph.distances[router].items()
                    if 0 < hops <= reach}:
                raise Failure(f"the table of {name} is wrong")
        sample["seconds"] = seconds


def run_ns3(session: Session, network: Network, sample: Sample) -> None:
    """Its routes lead to the links' networks, and a router's own are at metric 1."""
    graph, file = network.graph, session.scratch / "links.txt"
    file.write_text(f"{len(graph.names)}\n" + "".join(f"{a} {b}\n" for a, b in graph.links))
    result = Call([str(session.build / "tests/ns3_rip"), str(HOUR), str(UPDATE_SECONDS),
                   str(file)]).finish().json
    for router, metrics in enumerate(result["metrics"]):
        hops = graph.distances[router]
        for number, (a, b) in enumerate(graph.links):
            if (least := min(hops[a], hops[b])) < RIP_REACH and metrics[str(number)] != least + 1:
                raise Failure(f"the table of {graph.names[router]} is wrong")
    sample["seconds"] = result["seconds"]


def measure_hour(session: Session, network: Network) -> list[list[str]]:
    peer = Case(f"{network.title}, ns-3", partial(run_ns3, session, network), ours=False)
    ours = {protocol: Case(f"{network.title}, {protocol}",
                           partial(run_ours, session, network, protocol))
            for protocol in ("ripv2", *session.protocols)}
    if not (has_peer := (session.build / "tests/ns3_rip").is_file()):
        session.remark("ns-3 is not installed; `make bench-packages` installs it.")
    session.take_turns([peer] * has_peer + list(ours.values()))
    theirs = peer.samples.median("seconds")
    ratios = {protocol: report.ratio(theirs, case.samples.median("seconds"))
              for protocol, case in ours.items()}
    return [[network.title, f"`{protocol}`", report.duration(case.samples.median("seconds")),
             report.duration(theirs), report.times(ratios[protocol]),
             f"at least {LEAST_RATIO}×, {report.verdict(ratios[protocol], LEAST_RATIO)}"]
            for protocol, case in ours.items()]


def time_and_weigh(lab: Lab, sample: Sample, name: str, *words: object) -> None:
    """Keeps the most that ctl and the lab's process hold at one time."""
    call = lab.start(*words)
    children = Path(f"/proc/{call.process.pid}/task/{call.process.pid}/children")
    while call.is_running():
        if "host" not in sample and (found := children.read_text().split()):
            sample["host"] = int(found[0])
        pids = [call.process.pid, *[int(sample.get("host", 0))] * ("host" in sample)]
        try:
            sample["memory"] = max(sample.get("memory", 0), total_kb(pids, "status", "VmRSS"))
        except (OSError, TypeError):
            pass  # ctl has just ended
        time.sleep(0.02)
    sample[name] = call.finish().seconds


def run_internet(session: Session, file: Path, relations: Relations, sample: Sample) -> None:
    owner, hijacker = owner_and_hijacker(relations)
    with Lab(session.build) as lab:
        time_and_weigh(lab, sample, "start", "up", file, "--virtual", "--protocol", "pv",
                       "--set", "destinations=prefixes")
        time_and_weigh(lab, sample, "announce", "announce", owner, PREFIX, "--wait")
        time_and_weigh(lab, sample, "hijack", "announce", hijacker, PREFIX, "--wait")
        del sample["host"]
        judge_hijack(lab, relations, sample)


def measure_internet(session: Session) -> None:
    if available_kb() < 2 * AS_KB:
        session.remark(f"No AS graph: less than {report.memory(2 * AS_KB)} of memory is available.")
        return
    relations, file = as_graph.generate(ASES), session.scratch / "as-relationships.txt"
    as_graph.write(relations, file)
    samples = session.repeat("AS graph", partial(run_internet, session, file, relations))
    memory = samples.most("memory")
    report.table(["ASes", "links", "start-up", "announcement", "hijack", "`check`", "memory",
                  "target"],
                 [[report.count(ASES), report.count(sum(map(len, relations.values())) / 2),
                   *(report.duration(samples.median(name))
                     for name in ("start", "announce", "hijack", "check")), report.memory(memory),
                   f"at most {report.memory(AS_KB)}, {report.verdict(memory, most=AS_KB)}"]])
    if samples.complete:
        session.remark("After the hijack every AS chose as valley-free routing says, and "
                       f"{report.count(samples.median('fooled'))} sent only to the hijacker.")


def measure(session: Session) -> None:
    """`--networks` may also name "internet"."""
    names = session.networks or ["germany50", "gabriel200", "internet"]
    rows = [row for name in names if name != "internet"
            for row in measure_hour(session, session.network(name))]
    if rows:
        report.table(["network", "protocol", "an idle hour", "ns-3's RIP", "ratio", "target"], rows)
    if "internet" in names:
        measure_internet(session)
