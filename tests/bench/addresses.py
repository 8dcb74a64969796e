"""The Internet's AS graph, a hierarchy of areas, a large table of prefixes, and real TCP."""
import json
import random
import shutil
import subprocess
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Callable, ContextManager

import report
import valley_free
from graph import Graph
from lab import Call, Lab
from namespaces import (Namespaces, can_make_namespaces, port_address, port_name, router_address,
                        visiting)
from session import Case, Sample, Session
from system import Failure, available_kb, end, pss_kb

AS_FILE, PREFIX = "as-caida20071105.txt", "192.0.2.0/24"
AS_FLOORS, AS_KB = 3, 6e6
AREA_SIZE, FEW_AREAS, MANY_AREAS, AREA_FACTOR = 100, 20, 200, 15
LINE, TABLE_SIZE, TABLE_PERCENT, TCP_PERCENT, TCP_SECONDS = 6, 100_000, 70, 25, 3

Row = list[str]


def at_most(what: str, shown: str, value: float, most: float, limit: str) -> Row:
    return [what, shown, f"at most {limit}, {report.verdict(value, most=most)}"]


def factor_row(what: str, part: float, whole: float, show: Callable[[float], str],
               most: float) -> Row:
    factor = report.ratio(part, whole)
    return at_most(what, f"{show(part)} to {show(whole)}, {report.times(factor)}", factor, most,
                   f"{most}×")


def share_row(what: str, part: float, whole: float, unit: str, least: int) -> Row:
    percent = 100 * report.ratio(part, whole)
    return [what, f"{report.figure(part)} of {report.figure(whole, unit)}, "
            + report.figure(percent, "%"), f"at least {least}%, {report.verdict(percent, least)}"]


def run_floor(session: Session, processes: int, sample: Sample) -> None:
    command = [str(session.build / "tests/floor"), str(processes), "0"]
    sample["start"] = Call(command).finish().json["seconds"]


def owner_and_hijacker(relations: valley_free.Relations) -> list[str]:
    """They are drawn from the ASes that have two providers and no other link."""
    stubs = sorted(name for name, links in relations.items()
                   if list(links.values()) == [valley_free.PROVIDER] * 2)
    return random.Random(1).sample(stubs, 2)


def judge_hijack(lab: Lab, relations: valley_free.Relations, sample: Sample) -> None:
    owner, hijacker = owner_and_hijacker(relations)
    chosen = valley_free.choices(relations, [owner, hijacker])
    wrong = valley_free.disagreements(chosen, PREFIX, lab.ask("show", "prefixes")["prefixes"])
    if wrong:
        raise Failure(f"{len(wrong)} ASes chose wrongly after the hijack, such as {min(wrong)}")
    check = lab.start("check").finish()
    drawn = {origin["router"]: set(origin["routers"])
             for origin in check.json["drawn"][0]["origins"]}
    if drawn != {name: valley_free.drawn_to(chosen, name) for name in (owner, hijacker)}:
        raise Failure("check is wrong about who is drawn to which origin")
    sample.update(check=check.seconds, fooled=len(drawn[hijacker]), down=lab.time("down"))


def run_hijack(session: Session, file: Path, relations: valley_free.Relations,
               sample: Sample) -> None:
    owner, hijacker = owner_and_hijacker(relations)
    before = available_kb()
    with Lab(session.build) as lab:
        sample["start"] = lab.up(file, protocol="pv", destinations="prefixes")
        sample["announce"] = lab.time("announce", owner, PREFIX, "--wait")
        sample["hijack"] = lab.time("announce", hijacker, PREFIX, "--wait")
        sample["memory"] = before - available_kb()
        judge_hijack(lab, relations, sample)


def measure_internet(session: Session, file: Path | None = None) -> list[Row]:
    file = file or Path(session.topologies or "/nonexistent", AS_FILE)
    if not file.is_file():
        session.remark(f"No {AS_FILE} (set TOPOLOGIES), so the AS graph was not run.")
        return []
    relations = valley_free.read_relations(file)
    floor = Case("floor", partial(run_floor, session, len(relations)))
    ours = Case("AS graph", partial(run_hijack, session, file, relations))
    session.take_turns([floor, ours])
    seconds, median = floor.samples.median("start"), ours.samples.median
    if ours.samples.complete:
        session.remark("After the hijack every AS chose as valley-free routing says, and "
                       f"{report.count(median('fooled'))} sent only to the hijacker. `check` took "
                       f"{report.duration(median('check'))}, and `down` "
                       f"{report.duration(median('down'))}.")
    return [factor_row(f"{len(relations):,} ASes come up, to the floor", median("start"), seconds,
                       report.duration, AS_FLOORS),
            at_most("their memory", report.memory(median("memory")), median("memory"), AS_KB,
                    report.memory(AS_KB)),
            factor_row("an announcement reaches every AS, to the floor", median("announce"),
                       seconds, report.duration, 1)]


def run_areas(session: Session, file: Path, sample: Sample) -> None:
    with Lab(session.build) as lab:
        start = lab.up(file, destinations="prefixes")
        memory = pss_kb(lab.pids())
        # Nothing counts unless a packet crosses the lab.
        names = [node["id"] for node in json.loads(file.read_text())["nodes"]]
        lab.ask("ping", names[1], names[-1], "--count", 1)
        sample.update(start=start, memory=memory)


def measure_areas(session: Session) -> list[Row]:
    few, many = (Case(f"{areas} areas",
                      partial(run_areas, session, session.generate("areas", areas, AREA_SIZE)))
                 for areas in (FEW_AREAS, MANY_AREAS))
    session.take_turns([few, many])
    what = (f"{MANY_AREAS * AREA_SIZE:,} routers in {MANY_AREAS} areas, to "
            f"{FEW_AREAS * AREA_SIZE:,} in {FEW_AREAS}")
    return [factor_row(f"{what}: {title}", many.samples.median(key), few.samples.median(key), show,
                       AREA_FACTOR)
            for key, title, show in (("start", "time", report.duration),
                                     ("memory", "memory", report.memory))]


def run_table(session: Session, file: Path, addresses: list[str], sample: Sample) -> None:
    def rate(destination: str) -> float:
        return float(lab.ask("traffic", "r1", destination, "--size", 64,
                             "--duration", "300ms")["pps"])

    with Lab(session.build) as lab:
        lab.up(file)
        rates = [(rate(f"r{LINE}"), rate(address)) for address in addresses]
        for key, column in zip(("name", "address"), zip(*rates)):
            sample[key] = sum(column) / len(column) / 1e6


def measure_table(session: Session) -> list[Row]:
    networks = [f"{number >> 16}.{number >> 8 & 255}.{number & 255}"
                for number in random.Random(1).sample(range(11 << 16, 127 << 16), TABLE_SIZE)]
    file = session.generate("line", LINE)
    topology = json.loads(file.read_text())
    topology["nodes"][-1]["prefixes"] = [f"{network}.0/24" for network in networks]
    file.write_text(json.dumps(topology))
    samples = session.repeat("a large table", partial(
        run_table, session, file, [f"{network}.1" for network in networks[:5]]))
    return [share_row(f"forwarding with {TABLE_SIZE:,} prefixes, of the rate by name",
                      samples.median("address"), samples.median("name"),
                      " million packets a second", TABLE_PERCENT)]


def gigabits(server: Callable[[list[str]], "subprocess.Popen[bytes]"],
             client: Callable[[list[str]], Call]) -> float:
    listener = server(["iperf3", "--server", "--one-off", "--forceflush"])
    try:
        if not any(b"listening" in line for line in listener.stdout or ()):
            raise Failure("iperf3 did not listen")
        result = client(["iperf3", "--json", "--time", str(TCP_SECONDS)]).finish().json
        return float(result["end"]["sum_received"]["bits_per_second"]) / 1e9
    finally:
        end([listener])


def tcp_by_routerd(session: Session) -> float:
    last = f"r{LINE}"
    with Lab(session.build) as lab:
        lab.up(session.generate("line", LINE))
        lab.ask("attach", "r1", last)
        return gigabits(lambda words: subprocess.Popen([lab.ctl, "exec", last, "--", *words],
                                                       env=lab.environment, stdout=subprocess.PIPE),
                        lambda words: Call([lab.ctl, "exec", "r1", "--", *words, "-c", last],
                                           lab.environment))


def tcp_by_kernel() -> float:
    def at(router: int) -> ContextManager[None]:
        return visiting(spaces.descriptors[router])

    def serve(words: list[str]) -> "subprocess.Popen[bytes]":
        with at(LINE - 1):
            return subprocess.Popen(words, stdout=subprocess.PIPE)

    def send(words: list[str]) -> Call:
        with at(0):
            return Call([*words, "-B", router_address(0), "-c", router_address(LINE - 1)])

    line = Graph(tuple(map(str, range(LINE))), tuple((a, a + 1) for a in range(LINE - 1)))
    with ExitStack() as cleanup:
        spaces = Namespaces(line, cleanup, ipv6=False, peer_addresses=True)
        for a, b in line.links:
            for near, far, to in (a, b, LINE - 1), (b, a, 0):
                with at(near):
                    Call(["ip", "route", "add", router_address(to), "via", port_address(far),
                          "dev", port_name(far)]).finish()
        rate = gigabits(serve, send)
    return rate


def measure_tcp(session: Session) -> list[Row]:
    def run(sample: Sample) -> None:
        sample.update(kernel=tcp_by_kernel(), ours=tcp_by_routerd(session))

    if not (shutil.which("iperf3") and shutil.which("ip") and can_make_namespaces()):
        session.remark("TCP was not measured: it needs root, iperf3 and ip.")
        return []
    samples = session.repeat("TCP", run)
    return [share_row(f"TCP across {LINE} routers, of the kernel's rate", samples.median("ours"),
                      samples.median("kernel"), " Gbit/s", TCP_PERCENT)]


MEASUREMENTS: dict[str, Callable[[Session], list[Row]]] = {
    "internet": measure_internet, "areas": measure_areas, "table": measure_table,
    "tcp": measure_tcp}


def measure(session: Session) -> None:
    """`--networks` picks among the measurements, or names another file of AS relationships."""
    rows = []
    for name in session.networks or MEASUREMENTS:
        rows += (MEASUREMENTS[name](session) if name in MEASUREMENTS
                 else measure_internet(session, Path(name)))
    report.table(["figure", "measured", "target"], rows)
