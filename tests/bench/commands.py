"""Every command on labs of several shapes and sizes, listed by how much faster its CPU time and
memory grow than its work."""
import os
import re
import select
import statistics
import subprocess
import tempfile
import urllib.request
from pathlib import Path
from typing import Iterator, NamedTuple

import report
from graph import Graph
from lab import Lab
from session import Network, Session
from system import Failure, cpu_seconds, end, note, total_kb

PATIENCE = 120
# A shorter time is that of starting a process.
LEAST_SECONDS = 0.005
# An entry of a table takes about as many bytes of output.
BYTES_AN_ENTRY = 32
LISTED = 25
REAL_MAPS = {50: "germany50", 200: "gabriel200", 500: "europe", 5000: "world"}

# Growth is measured between two sizes on one host. The last step is for the commands that larger
# sizes rule out.
STEPS = [("processes", [50, 500]), ("virtual", [500, 5000]), ("virtual", [50, 200])]

# By what a command must read or cause: the links, a table entry for each pair of routers, a packet
# on each link of each pair's path, or a check for each link. A and B are neighbours, and Z is far
# from A. A change is followed by the one that undoes it.
COMMANDS = {
    "links": [
        "status", "logs A", "wait", "sleep 1ms", "show routes A", "show distances A",
        "show lsdb A", "show neighbors", "show links", "show counters", "show circuits",
        "show prefixes A", "show tree Z", "why A Z", "ping A Z --count 1", "trace A Z",
        "traffic A Z --count 10", "route list", "route add A Z B", "route del A Z", "move A 1 1",
        "announce Z 192.0.2.0/24 --wait", "lookup A 192.0.2.1", "withdraw Z 192.0.2.0/24 --wait",
        "vc open A Z", "explain dijkstra A", "events --duration 1ms", "hosts",
        "capture A B --duration 1ms -w OUT.pcap", "draw", "draw --to Z", "save", "apply FILE",
        "convert FILE", "generate ring SIZE",
        "configs FILE OUT", "complete LINE", "web"],
    "pairs": [
        "check", "show routes", "load --demands DEMANDS --capacity 1Gbit", "cost A B 2 --wait",
        "cost A B 1 --wait", "link A B down --wait", "link A B up --wait", "lie A B 2 --wait",
        "lie A --stop --wait", "kill Z --wait", "why A Z ", "start Z --wait", "pause Z",
        "resume Z --wait", "add router new", "add link new A --wait", "remove router new --wait",
        "record -o OUT.html --duration 1ms", "run SCENARIO"],
    "paths": ["ping --all", "compare FILE --virtual --protocols ls"],
    "failures": ["sweep links"],
}
ONLY_ON_PROCESSES = {"links": ["expose A Z 127.0.0.1:9", "unexpose --all", "attach A",
                               "exec A -- true", "programs", "detach A"]}
# By the options of `up`: the commands that need a lab of another kind.
OTHER_LABS = {
    "--protocol dv --stepped": {"pairs": ["step"]},
    "--protocol pv --set destinations=prefixes": {"links": [
        "announce Z 192.0.2.0/24 --wait ", "leak A --wait", "leak A --stop --wait",
        "validate 192.0.2.0/24 --stop --wait",
        "withdraw Z 192.0.2.0/24 --wait "]},
}
# Beyond these, the work itself takes minutes.
MOST_WORK = {"paths": 2e8, "failures": 3e8}


class Cost(NamedTuple):
    seconds: float  # of CPU time, in ctl and the routers together
    kb: float  # ctl's peak, which Linux never gives as less than that of its parent
    work: float


def distances(graph: Graph) -> dict[int, int]:
    """From the first link's first router."""
    neighbors: dict[int, list[int]] = {}
    for a, b in graph.links:
        neighbors.setdefault(a, []).append(b)
        neighbors.setdefault(b, []).append(a)
    hops = {graph.links[0][0]: 0}
    for router in (queue := list(hops)):
        for other in neighbors[router]:
            if other not in hops:
                hops[other] = hops[router] + 1
                queue.append(other)
    return hops


class Bench:
    def __init__(self, lab: Lab, network: Network, scratch: Path) -> None:
        graph = network.graph
        hops = distances(graph)
        size, links = len(graph.names), len(graph.names) + len(graph.links)
        demands = scratch / "demands.csv"
        demands.write_text("source,target,rate\n" + "".join(
            f'"{a}","{b}",1Mbit\n' for a, b in zip(graph.names, graph.names[size // 2:])))
        (scratch / "scenario").write_text(f'up "{network.file.resolve()}" --virtual\n')
        self.lab, self.scratch = lab, scratch
        self.pids: set[int] = set()
        self.words = {"A": graph.names[graph.links[0][0]], "B": graph.names[graph.links[0][1]],
                      "Z": graph.names[max(hops, key=hops.__getitem__)], "FILE": str(network.file),
                      "SIZE": str(size), "DEMANDS": str(demands),
                      "OUT": str(scratch / "out"), "OUT.pcap": str(scratch / "out.pcap"),
                      "OUT.html": str(scratch / "out.html"), "SCENARIO": str(scratch / "scenario"),
                      "LINE": "ctl kill "}
        self.work = {"links": links, "pairs": size * links, "failures": size * links * links,
                     "paths": size * size * statistics.mean(hops.values())}

    def routers_seconds(self) -> dict[int, float]:
        return {pid: cpu_seconds([pid]) for pid in self.pids if Path(f"/proc/{pid}").exists()}

    def run(self, words: list[str], kind: str) -> Cost:
        before = self.routers_seconds()
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            process = subprocess.Popen([self.lab.ctl, *words], env=self.lab.environment,
                                       stdin=subprocess.DEVNULL, stderr=errors,
                                       stdout=subprocess.PIPE if "web" in words else output)
            exited = os.pidfd_open(process.pid)
            try:
                if process.stdout:
                    output.write(first_paint(process.stdout.readline().decode()))
                    process.terminate()
                if not select.select([exited], [], [], PATIENCE)[0]:
                    raise Failure(f"it took over {PATIENCE} s")
                _, status, usage = os.wait4(process.pid, 0)
            finally:
                os.close(exited)
                end([process])
            errors.seek(0)
            if os.waitstatus_to_exitcode(status) > 1:
                raise Failure(errors.read(200).decode(errors="replace").strip())
            printed = output.seek(0, os.SEEK_END)
        routers = sum(max(0.0, now - before[pid]) for pid, now in self.routers_seconds().items())
        return Cost(usage.ru_utime + usage.ru_stime + routers, usage.ru_maxrss,
                    self.work[kind] + printed / BYTES_AN_ENTRY)

    def commands(self, form: list[str],
                 table: dict[str, list[str]]) -> Iterator[tuple[str, list[str], str]]:
        for kind, lines in table.items():
            for line in lines if self.work[kind] <= MOST_WORK.get(kind, self.work[kind]) else ():
                yield line, [*form, *(self.words.get(word, word) for word in line.split())], kind


def first_paint(announcement: str) -> bytes:
    """What the page fetches before it can paint the map."""
    address = re.search(r'http://127\.0\.0\.1[^\s"]*', announcement)
    if not address:
        raise Failure("it printed no address")
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    return b"".join(direct.open(address[0] + path, timeout=PATIENCE).read()
                    for path in ("", "pulse", "network"))


def time_commands(session: Session, bench: Bench, where: str,
                  table: dict[str, list[str]]) -> dict[str, Cost]:
    costs = {}
    for form in "", "--json":
        bench.pids = set(bench.lab.pids())
        for line, words, kind in bench.commands(form.split(), table):
            title = f"{form} {line}".lstrip()
            try:
                costs[title] = bench.run(words, kind)
                note(f"{where}: {title}: " + ", ".join(
                    [report.duration(costs[title].seconds), report.memory(costs[title].kb)]))
            except Failure as failure:
                session.remark(f"{where}: `{title}`: {failure}")
    return costs


def measure_lab(session: Session, network: Network, host: str) -> dict[str, Cost]:
    costs, where = {}, f"{network.title}, {host}"
    start = ["up", str(network.file), *["--virtual"] * (host == "virtual")]
    with Lab(session.build) as lab, tempfile.TemporaryDirectory() as scratch:
        bench = Bench(lab, network, Path(scratch))
        up = bench.run(start, "pairs")
        bench.pids = set(lab.pids())
        costs["up"] = Cost(up.seconds + cpu_seconds(bench.pids),
                           up.kb + total_kb(bench.pids, "smaps_rollup", "Pss"), up.work)
        costs |= time_commands(session, bench, where, COMMANDS)
        if host == "processes":
            costs |= time_commands(session, bench, where, ONLY_ON_PROCESSES)
        # It frees every table.
        costs["down"] = bench.run(["down"], "pairs")
        for options, table in OTHER_LABS.items():
            lab.ask(*start, *options.split())
            costs |= time_commands(session, bench, where, table)
            lab.ask("down")
    return costs


def networks_of(session: Session, shape: str, sizes: list[int]) -> list[Network]:
    def generated(size: int) -> str:
        # A router has at most 4,096 neighbours.
        number = {"grid": round(size**0.5), "star": min(size, 4000)}.get(shape, size)
        return str(session.generate(shape, number))
    return [session.network(REAL_MAPS[size] if shape == "real" else generated(size))
            for size in sizes]


def growth(small: Cost, large: Cost) -> tuple[float, float]:
    """How many times as fast as the work the time and the memory grow."""
    work = large.work / small.work
    return (large.seconds / max(small.seconds, LEAST_SECONDS) / work,
            large.kb / small.kb / work)


def measure_growth(session: Session) -> None:
    rows, timed = [], set()
    for shape in session.networks or ("ring", "grid", "star", "real"):
        shape, _, largest = shape.partition(":")
        for host, sizes in STEPS:
            if largest and int(largest) != sizes[-1]:
                continue
            networks = networks_of(session, shape, sizes)
            small, large = (measure_lab(session, network, host) for network in networks)
            timed |= {title.removeprefix("--json ").split()[0] for title in large}
            for title in small.keys() & large.keys():
                rows.append((*growth(small[title], large[title]), title, host, networks,
                             small[title], large[title]))
    rows.sort(key=lambda row: -max(row[:2]))
    report.table(["command", "from", "to", "CPU time", "over work", "memory", "over work"],
                 [[f"`{title.strip()}`", networks[0].title, f"{networks[1].title}, {host}",
                   f"{report.duration(small.seconds)} to {report.duration(large.seconds)}",
                   report.times(seconds), f"{report.memory(small.kb)} to {report.memory(large.kb)}",
                   report.times(kb)]
                  for seconds, kb, title, host, networks, small, large in rows[:LISTED]])
    report.paragraph(f"Of {len(rows):,} cases, {sum(max(row[:2]) > 2 for row in rows)} grow more "
                     "than twice as fast as their work.")
    listed = subprocess.run([session.build / "ctl", "--help"], capture_output=True, text=True)
    others = [name for name in re.findall(r"^  ([a-z]+)  ", listed.stdout, re.M)
              if name not in timed]
    session.remark(f"Not timed here: {', '.join(others)}.")


def measure_why(session: Session) -> None:
    network = session.network("europe")
    names = network.graph.names
    pairs = list(zip(names[::43], names[len(names) // 2::21]))
    with Lab(session.build) as lab:
        lab.up(network.file)
        why, trace = (statistics.median(column) for column in zip(*(
            (lab.time("why", *pair), lab.time("trace", *pair)) for pair in pairs * session.runs)))
    report.table(["network", "`why`", "`trace`", "ratio"],
                 [[f"{network.title}, {len(pairs)} pairs", report.duration(why),
                   report.duration(trace), report.times(report.ratio(why, trace))]])
