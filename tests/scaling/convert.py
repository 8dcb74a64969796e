"""Converts each format at two sizes, ten times apart, and prints how time and memory grew."""
import argparse
import json
import math
import resource
import subprocess
import tempfile
from pathlib import Path
from typing import Callable, NamedTuple

SIZES = (6000, 60000)
RUNS = 7


class Cost(NamedTuple):
    megabytes_read: float
    seconds: float
    megabytes_held: float


def generated(ctl: str, routers: int, form: str) -> str:
    return subprocess.run([ctl, "generate", "random", str(routers), "--cost", "1..100",
                           "--delay", "5ms", "--to", form],
                          check=True, capture_output=True, text=True).stdout


def gml(ctl: str, routers: int) -> str:
    """Every node has the same label, so that all of them are renamed."""
    links = json.loads(generated(ctl, routers, "json"))["links"]
    lines = [f'node [ id {number} label "None" ]' for number in range(1, routers + 1)]
    lines += [f'edge [ source {link["source"][1:]} target {link["target"][1:]} '
              f'weight {link["cost"]} ]' for link in links]
    return "graph [\n" + "\n".join(lines) + "\n]\n"


def edge_list(ctl: str, routers: int) -> str:
    """Every link is given both ways, so that all of them are merged."""
    links = json.loads(generated(ctl, routers, "json"))["links"]
    return "".join("{source} {target} {cost}\n{target} {source} 7\n".format(**link)
                   for link in links)


def matrix(_ctl: str, routers: int) -> str:
    """A matrix grows with the square of its routers, so this one has ten cells for each."""
    names = [f"r{number}" for number in range(math.isqrt(10 * routers))]
    rows = [[name] + [str((row + column) % 9) for column in range(len(names))]
            for row, name in enumerate(names)]
    return "".join(",".join(row) + "\n" for row in [["", *names], *rows])


FORMATS: dict[str, Callable[[str, int], str]] = {
    "JSON": lambda ctl, routers: generated(ctl, routers, "json"),
    "GraphML": lambda ctl, routers: generated(ctl, routers, "graphml"),
    "GML": gml,
    "CSV": lambda ctl, routers: generated(ctl, routers, "csv"),
    "edge list": edge_list,
    "matrix": matrix,
}


def convert_once(ctl: str, path: Path) -> Cost:
    """GNU time reports the memory: a child of Python would count Python's as its own."""
    report = path.with_suffix(".peak")
    before = child_seconds()
    subprocess.run(["time", "-f", "%M", "-o", str(report), ctl, "convert", str(path)], check=True,
                   stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    return Cost(path.stat().st_size / 1e6, child_seconds() - before,
                int(report.read_text()) * 1024e-6)


def child_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(ctl: str, write: Callable[[str, int], str], folder: Path) -> list[Cost]:
    """The sizes take turns, so that a busy moment does not fall on one of them alone."""
    paths = [folder / str(routers) for routers in SIZES]
    for path, routers in zip(paths, SIZES):
        path.write_text(write(ctl, routers))
    rounds = [[convert_once(ctl, path) for path in paths] for _ in range(RUNS)]
    return [min(runs, key=lambda cost: cost.seconds) for runs in zip(*rounds)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ctl", help="the program to measure")
    ctl = parser.parse_args().ctl
    print("| format | larger input | its CPU time | its memory | input | time | memory |")
    print("| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for name, write in FORMATS.items():
            small, large = measure(ctl, write, Path(folder))
            growth = " | ".join(f"×{after / before:.1f}" for before, after in zip(small, large))
            print(f"| {name} | {large.megabytes_read:.1f} MB | {large.seconds:.2f} s "
                  f"| {large.megabytes_held:.0f} MB | {growth} |", flush=True)


if __name__ == "__main__":
    main()
