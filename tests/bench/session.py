"""What every part of the benchmark shares: the options, the networks, and repeating a run."""
import json
import statistics
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable

import report
from graph import Graph
from lab import Call
from system import Failure, await_calm, note

# The routers and links of TopoHub's networks, for making a stand-in when the file is missing.
REAL_SIZES = {"germany50": (50, 88), "gabriel200": (200, 396),
              "europe": (852, 1287), "world": (3815, 5189)}

# One run's figures, by name.
Sample = dict[str, float]


@dataclass(frozen=True)
class Network:
    title: str
    file: Path
    graph: Graph

    def size(self) -> str:
        return f"{len(self.graph.names):,} routers, {len(self.graph.links):,} links"


@dataclass
class Samples:
    taken: list[Sample] = field(default_factory=list)
    # How many runs got to their end.
    complete: int = 0

    def values(self, name: str) -> list[float]:
        return [sample[name] for sample in self.taken if name in sample]

    def median(self, name: str) -> float:
        return statistics.median(self.values(name) or [report.NONE])

    def most(self, name: str) -> float:
        return max(self.values(name), default=report.NONE)


@dataclass
class Case:
    title: str
    # Fills its sample as it goes, so that what it took before a failure is kept.
    run: Callable[[Sample], None]
    ours: bool = True
    samples: Samples = field(default_factory=Samples)
    tries: int = 0
    seconds_spent: float = 0

    def fits(self, budget: float) -> bool:
        return not self.tries or self.seconds_spent * (1 + 1 / self.tries) <= budget


@dataclass
class Session:
    build: Path
    topologies: Path | None
    scratch: Path
    runs: int
    budget: float
    networks: list[str] | None
    protocols: list[str]
    peers: list[str]
    other_build: Path | None
    remarks: list[str] = field(default_factory=list)
    failed: bool = False
    runs_on_busy_machine: int = 0

    def remark(self, text: str) -> None:
        """Keeps a line for under the tables of the current part."""
        if text not in self.remarks:
            self.remarks.append(text)

    def print_remarks(self) -> None:
        if self.runs_on_busy_machine:
            self.remark(f"**The machine was busy** before {self.runs_on_busy_machine} of these "
                        "runs; do not rely on the figures.")
        if self.remarks:
            report.paragraph("\n".join(f"- {remark}" for remark in self.remarks))
        self.remarks, self.runs_on_busy_machine = [], 0

    def generate(self, *words: object) -> Path:
        command = [str(self.build / "ctl"), "generate", *map(str, words)]
        file = self.scratch / f"{'-'.join(command[2:])}.json"
        file.write_text(json.dumps(Call(command).finish().json))
        return file

    def network(self, name: str) -> Network:
        if self.topologies and (self.topologies / f"{name}.json").is_file():
            title, file = name, self.topologies / f"{name}.json"
        elif name in REAL_SIZES:
            routers, links = REAL_SIZES[name]
            title, file = f"random{routers}", self.generate("random", routers, links)
            self.remark(f"No {name}.json (set TOPOLOGIES): {title} is `ctl generate random "
                        f"{routers} {links}`, as large but with shorter paths.")
        else:
            title, file = Path(name).stem, Path(name)
        document = Call([str(self.build / "ctl"), "convert", str(file)]).finish().json
        if any(link["cost"] != 1 or link.get("reverse_cost", 1) != 1 for link in document["links"]):
            raise Failure(f"{file}: the benchmark needs every link to cost 1")
        return Network(title, file, Graph.from_node_link(document))

    def chosen_networks(self, *usual: str) -> list[Network]:
        return [self.network(name) for name in self.networks or usual]

    def run_once(self, case: Case) -> None:
        self.runs_on_busy_machine += not await_calm(briefly=self.runs_on_busy_machine > 2)
        began = time.monotonic()
        sample: Sample = {}
        case.tries += 1
        try:
            case.run(sample)
            case.samples.complete += 1
        except (Failure, OSError) as failure:
            self.remark(f"{case.title}, run {case.tries}: {failure}")
            note(self.remarks[-1])
            self.failed |= case.ours
        case.seconds_spent += time.monotonic() - began
        if sample:
            note(f"{case.title}: " + ", ".join(f"{name} {report.figure(value)}"
                                               for name, value in sample.items()))
            case.samples.taken.append(sample)

    def take_turns(self, cases: list[Case]) -> None:
        """Runs each up to `runs` times, while another run of it is likely to fit the budget.

        A machine's speed drifts, and taking turns spreads that over both sides of a ratio.
        """
        for _ in range(self.runs):
            for case in cases:
                if case.fits(self.budget):
                    self.run_once(case)

    def repeat(self, title: str, run: Callable[[Sample], None], ours: bool = True) -> Samples:
        case = Case(title, run, ours)
        self.take_turns([case])
        return case.samples
