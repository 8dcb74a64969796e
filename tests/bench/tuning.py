"""Peak utilisation before and after `ctl load --tune --apply` on Repetita's instances, and what
spreading demands adds to `check` and `sweep`."""
import csv
import itertools
import random
import statistics
from pathlib import Path

import report
from lab import Lab
from session import Session
from system import Failure, note

FOLDER = Path("Repetita/data/2016TopologyZooUCL_inverseCapacity")
# The search's parameters were chosen on these, so they are not measured.
TUNED_ON = {"Abilene", "AttMpls", "Bellcanada", "Geant2012", "Ion", "Rediris", "Tw", "Uunet"}
INSTANCES = 20
SECONDS = 10


def size(graph: Path) -> int:
    return int(graph.read_text().split()[1])


def choose(folder: Path) -> list[Path]:
    """Evenly over the sizes, from the largest down."""
    graphs = sorted((graph for graph in folder.glob("*.graph") if graph.stem not in TUNED_ON),
                    key=lambda graph: (-size(graph), graph.name))
    return graphs[::max(1, len(graphs) // INSTANCES)][:INSTANCES]


def tune(session: Session, graph: Path) -> tuple[float, float, int, float]:
    demands = graph.with_suffix(".0000.demands")
    with Lab(session.build) as lab:
        lab.up(graph)
        tuned = lab.start("load", "--demands", demands, "--tune", "--apply",
                          "--duration", f"{SECONDS}s").finish()
        after = lab.ask("load", "--demands", demands)["max_utilization"]
    before = tuned.json["max_utilization_before"]
    if after != tuned.json["max_utilization"] or after > before:
        raise Failure(f"{graph.stem}: the peak went from {before} to {after}")
    note(f"{graph.stem}: {before:.3f} to {after:.3f}")
    return before, after, len(tuned.json["costs"]), tuned.seconds


def measure_tuning(session: Session) -> None:
    graphs = choose(session.topologies / FOLDER) if session.topologies else []
    if not graphs:
        session.remark(f"Tuning needs {FOLDER} in TOPOLOGIES.")
        return
    results = [tune(session, graph) for graph in graphs]
    medians = tuple(statistics.median(column) for column in zip(*results))
    titles = [(graph.stem, str(size(graph))) for graph in graphs] + [("**median**", "")]
    report.table(["instance", "routers", "peak before", "peak after", "costs changed", "time"],
                 [[*title, f"{before:.3f}", f"{after:.3f}", report.count(changed),
                   report.duration(seconds)]
                  for title, (before, after, changed, seconds) in zip(titles, [*results, medians])])


def all_pairs(session: Session, names: tuple[str, ...]) -> Path:
    rng, path = random.Random(1), session.scratch / "demands.csv"
    with path.open("w", newline="") as file:
        csv.writer(file).writerows((a, b, f"{rng.randint(1, 999) / 10}Mbit")
                                   for a, b in itertools.permutations(names, 2))
    return path


def measure_overhead(session: Session) -> None:
    rows = []
    for name, plain, loaded in (("europe", ["check"], ["load"]),
                                ("germany50", ["sweep", "links"], ["sweep", "links"])):
        network = session.network(name)
        options = ["--demands", all_pairs(session, network.graph.names), "--capacity", "10Gbit"]
        with Lab(session.build) as lab:
            lab.up(network.file)
            turns = [(lab.time(*plain), lab.time(*loaded, *options)) for _ in range(session.runs)]
        without, with_demands = (statistics.median(times) for times in zip(*turns))
        rows.append([network.title, f"`{' '.join(plain)}`", report.duration(without),
                     f"`{' '.join(loaded)} --demands`", report.duration(with_demands),
                     report.times(with_demands / without)])
    report.table(["network", "command", "time", "with demands between all pairs", "time", "ratio"],
                 rows)


def measure(session: Session) -> None:
    measure_tuning(session)
    measure_overhead(session)
