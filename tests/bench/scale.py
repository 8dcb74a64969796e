"""Hundreds to thousands of routers, beside the machine's floor and perhaps another build."""
import math
import time
from functools import partial
from pathlib import Path

import report
from lab import Call, Lab
from session import Case, Network, Sample, Samples, Session
from system import available_kb, cpu_seconds, peak_kb, pss_kb

# Idling is timed on the network that is nearest to this size, for this many hello intervals.
IDLE_ROUTERS, IDLE_HELLOS = 852, 2
LARGE_ROUTERS, LARGE_LINKS, LARGE_KB = 10_000, 13_600, 12e6
MOST_FLOORS, MOST_IDLE_PERCENT = 4, 2
# Routers give spare pages back at their first turn after a quiet second.
REST_SECONDS = 1.5


def idle_percent(lab: Lab, pids: list[int]) -> float:
    """A lab sends all its hellos on one tick, so the time must be a whole number of intervals."""
    interval = lab.hello_seconds()
    time.sleep(interval)
    before, began = cpu_seconds(pids), time.monotonic()
    time.sleep(IDLE_HELLOS * interval)
    ended = time.monotonic()
    return 100 * (cpu_seconds(pids) - before) / (ended - began)


def run_floor(session: Session, routers: int, sample: Sample) -> None:
    command = [str(session.build / "tests/floor"), str(routers)]
    sample["start"] = Call(command).finish().json["seconds"]


def run(build: Path, network: Network, protocol: str, idle: bool, sample: Sample) -> None:
    ends = [network.graph.names[end] for end in network.graph.busiest[0]]
    with Lab(build) as lab:
        start = lab.up(network.file, protocol=protocol)
        pids = lab.pids()
        peak = peak_kb(pids)
        # Nothing counts unless the check passes.
        sample.update(first_check=lab.time("check"), start=start, peak=peak)
        # The first also waits for the backups that the routers have put off.
        sample["check"] = lab.time("check")
        time.sleep(REST_SECONDS)
        sample.update(wait=lab.time("wait"), memory=pss_kb(pids) / len(pids))
        if idle:
            sample["idle"] = idle_percent(lab, pids)
        sample["losses"] = lab.neighbor_losses()
        link = lab.time("link", "--wait", "--", *ends, "down")
        lab.time("check")
        sample["link"] = link
        kill = lab.time("kill", "--wait", "--", network.graph.names[network.graph.busiest[1]])
        lab.time("check")
        sample["kill"] = kill


def median_row(title: str, samples: Samples) -> list[str]:
    return [title,
            *(report.duration(samples.median(name))
              for name in ("start", "link", "kill", "wait", "first_check", "check")),
            *(report.memory(samples.median(name)) for name in ("memory", "peak")),
            report.figure(samples.median("idle"), "%"), report.count(samples.most("losses")),
            str(len(samples.taken))]


def target_rows(protocol: str, routers: int, ours: Samples, floor: float) -> list[list[str]]:
    allowed_kb = 150 + 0.090 * routers
    figures = [
        ("start-up, over the floor", report.ratio(ours.median("start"), floor), MOST_FLOORS, "×"),
        ("link goes down, over the floor", report.ratio(ours.median("link"), floor), 1, "×"),
        ("memory for each router", ours.median("memory"), allowed_kb, " kB"),
        ("share of a core when idle", ours.median("idle"), MOST_IDLE_PERCENT, "%")]
    return [[f"`{protocol}`", what, report.figure(value, unit),
             f"at most {report.figure(most, unit)}, {report.verdict(value, most=most)}"]
            for what, value, most, unit in figures if not math.isnan(value)]


def measure_network(session: Session, network: Network, idle: bool, judged: bool) -> None:
    def case(build: Path, protocol: str, label: str) -> Case:
        return Case(f"{network.title}, {protocol}{label}",
                    partial(run, build, network, protocol, idle), ours=not label)

    routers = len(network.graph.names)
    floor = Case(f"{network.title}, floor", partial(run_floor, session, routers))
    ours = {protocol: case(session.build, protocol, "") for protocol in session.protocols}
    other = {protocol: case(session.other_build, protocol, " of the other build")
             for protocol in session.protocols} if session.other_build else {}
    session.take_turns([floor, *ours.values(), *other.values()])
    report.paragraph(f"**{network.title}** ({network.size()})")
    report.table(
        ["", "start-up", "busiest link goes down", "busiest router is killed", "`wait`",
         "first `check`", "next `check`", "memory for each router", "peak of all", "idle",
         "neighbours lost", "runs"],
        [median_row("floor", floor.samples),
         *(median_row(f"`{name}`", case.samples) for name, case in ours.items()),
         *(median_row(f"`{name}` of the other build", case.samples)
           for name, case in other.items())])
    rows = [row for name, case in ours.items()
            for row in target_rows(name, routers, case.samples, floor.samples.median("start"))
            if judged or "over" not in row[1]]
    report.table(["protocol", "figure", "measured", "target"], rows)


def measure(session: Session) -> None:
    networks = sorted(session.chosen_networks("gabriel200", "europe", "world"),
                      key=lambda network: len(network.graph.names))
    idler = min(networks, key=lambda network: abs(len(network.graph.names) - IDLE_ROUTERS))
    for network in networks:
        measure_network(session, network, network is idler, network is networks[-1])


def run_large(session: Session, file: Path, protocol: str, sample: Sample) -> None:
    before = available_kb()
    with Lab(session.build) as lab:
        start = lab.up(file, protocol=protocol)
        check = lab.start("check")
        least = available_kb()
        while check.is_running():
            least = min(least, available_kb())
            time.sleep(0.1)
        sample.update(check=check.finish().seconds, start=start, memory=before - least)


def measure_large(session: Session) -> None:
    if available_kb() < LARGE_KB:
        session.remark(f"Skipped: less than {report.memory(LARGE_KB)} of memory is available.")
        return
    file = session.generate("random", LARGE_ROUTERS, LARGE_LINKS)
    floor = session.repeat("floor", partial(run_floor, session, LARGE_ROUTERS)).median("start")
    rows = []
    for protocol in session.protocols:
        samples = session.repeat(protocol, partial(run_large, session, file, protocol))
        memory = samples.most("memory")
        rows.append([f"`{protocol}`",
                     *map(report.duration, (floor, samples.median("start"),
                                            samples.median("check"))), report.memory(memory),
                     f"at most {report.memory(LARGE_KB)}, {report.verdict(memory, most=LARGE_KB)}"])
    report.table(["protocol", "floor", "start-up", "`check`", "memory of the machine", "target"],
                 rows)
