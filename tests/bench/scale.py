"""Hundreds to thousands of routers: start-up, memory, false alarms, and the cost of idling."""
import time
from functools import partial

import report
from lab import Lab
from session import Network, Sample, Samples, Session
from system import cpu_seconds, peak_kb, pss_kb

# A lab sends all its hellos on one tick, so the time must hold several ticks, and begin after the
# acknowledgements and backups that follow a start.
REST_SECONDS, IDLE_SECONDS = 2, 16
# Idling is timed on the network that is nearest to this size.
IDLE_ROUTERS = 852
MOST_GROWTH, MOST_GB, MOST_IDLE_PERCENT = 2, 8, 5

Results = list[tuple[Network, Samples]]


def idle_percent(pids: list[int]) -> float:
    time.sleep(REST_SECONDS)
    before, began = cpu_seconds(pids), time.monotonic()
    time.sleep(IDLE_SECONDS)
    ended = time.monotonic()
    return 100 * (cpu_seconds(pids) - before) / (ended - began)


def run(session: Session, network: Network, protocol: str, idle: bool, sample: Sample) -> None:
    graph = network.graph
    with Lab(session.build) as lab:
        seconds = lab.up(network.file, protocol=protocol)
        pids = lab.pids()
        memory, peak = pss_kb(pids), peak_kb(pids)
        wait = lab.time("wait")
        # Nothing counts unless the check passes.
        sample.update(check=lab.time("check"), start=seconds, wait=wait, memory=memory, peak=peak,
                      unit=seconds / len(graph.names) / len(graph.links))
        if idle:
            sample["idle"] = idle_percent(pids)
        sample["losses"] = lab.neighbor_losses()


def median_row(protocol: str, network: Network, samples: Samples) -> list[str]:
    return [f"`{protocol}`", f"{network.title} ({network.size()})",
            *(report.duration(samples.median(name)) for name in ("start", "unit", "wait", "check")),
            *(report.memory(samples.median(name)) for name in ("memory", "peak")),
            report.count(samples.most("losses")), str(len(samples.taken))]


def target_rows(protocol: str, results: Results, idler: Network) -> list[list[str]]:
    def row(what: str, text: str, target: str, value: float, most: float) -> list[str]:
        return [f"`{protocol}`", what, text, f"{target}, {report.verdict(value, most=most)}"]

    (smallest, small), (largest, large) = results[0], results[-1]
    growth = report.ratio(large.median("unit"), small.median("unit"))
    peak, losses = large.most("peak"), large.most("losses")
    idle = next(samples for network, samples in results if network is idler).median("idle")
    rows = [row(f"start-up a router × link, {largest.title} over {smallest.title}",
                report.times(growth), f"at most {MOST_GROWTH}×", growth, MOST_GROWTH),
            row(f"peak memory, {largest.title}", report.memory(peak), f"at most {MOST_GB} GB",
                peak, MOST_GB * 1e6),
            row(f"neighbours lost, {largest.title}", report.count(losses), "none", losses, 0),
            row(f"share of a core when idle, {idler.title}", report.figure(idle, "%"),
                f"under {MOST_IDLE_PERCENT}%", idle, MOST_IDLE_PERCENT)]
    return rows if len(results) > 1 else rows[1:]


def measure(session: Session) -> None:
    networks = sorted(session.chosen_networks("gabriel200", "europe", "world"),
                      key=lambda network: len(network.graph.names))
    idler = min(networks, key=lambda network: abs(len(network.graph.names) - IDLE_ROUTERS))
    medians, targets = [], []
    for protocol in session.protocols:
        results = [(network, session.repeat(f"{network.title}, {protocol}",
                                            partial(run, session, network, protocol,
                                                    network is idler)))
                   for network in networks]
        medians += [median_row(protocol, *result) for result in results]
        targets += target_rows(protocol, results, idler)
    report.table(["protocol", "network", "start-up", "a router × link", "`wait`", "`check`",
                  "memory", "peak", "neighbours lost", "runs"], medians)
    report.table(["protocol", "figure", "measured", "target"], targets)
