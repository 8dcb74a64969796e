"""A whole failure study in one command, how close labs of processes come to it, and sweeps."""
import resource
import statistics
from functools import partial
from typing import Any

import report
from lab import Lab
from session import Case, Network, Sample, Session
from system import Failure

PROTOCOLS = "ls,dv,pv"
REPEATS = 5
MOST_SECONDS = 10


def study(session: Session, network: Network, *words: object) -> tuple[list[Any], float]:
    """Every link in turn. Returns the protocols' rows and the seconds."""
    has_geography = not network.title.startswith("random")
    with Lab(session.build) as lab:
        answer = lab.start("compare", network.file, "--each", "link", "--protocols", PROTOCOLS,
                           *["--delay-from", "distance"] * has_geography,
                           "--plot", session.scratch / "study.svg", *words).finish()
    if not all(row["correct"] for row in answer.json["protocols"]):
        raise Failure("some run ended with wrong tables")
    return answer.json["protocols"], answer.seconds


def time_study(session: Session, network: Network, sample: Sample) -> None:
    sample["seconds"] = study(session, network, "--virtual", "--repeat", REPEATS)[1]


def compare_hosts(session: Session, network: Network) -> None:
    virtual, _ = study(session, network, "--virtual")
    real, seconds = study(session, network)
    rows = []
    for ours, theirs in zip(virtual, real):
        lags = [run["last_change_ms"] - twin["last_change_ms"]
                for run, twin in zip(theirs["runs"], ours["runs"])]
        rows.append([ours["protocol"],
                     *(report.duration(row["last_change_ms"] / 1e3) for row in (ours, theirs)),
                     report.figure(statistics.median(lags), " ms"),
                     *(report.count(row["messages"]) for row in (ours, theirs))])
    report.paragraph(f"Medians over the links. The labs of processes took {seconds:.0f} s in all.")
    report.table(["protocol", "last change, virtual", "processes", "later by",
                  "messages, virtual", "processes"], rows)


def time_sweep(session: Session, network: Network, words: list[str], sample: Sample) -> None:
    with Lab(session.build) as lab:
        lab.ask("up", network.file, *words)
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        sample["seconds"] = lab.time("sweep", "links")
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        sample["cpu"] = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def measure(session: Session) -> None:
    network = session.chosen_networks("germany50")[0]
    seconds = session.repeat("study", partial(time_study, session, network)).median("seconds")
    runs = len(network.graph.links) * len(PROTOCOLS.split(",")) * REPEATS
    report.table(["network", "virtual runs", "time", "target"],
                 [[network.title, report.count(runs), report.duration(seconds),
                   f"under {MOST_SECONDS} s, " + report.verdict(seconds, most=MOST_SECONDS)]])
    compare_hosts(session, network)
    sweeps = [Case(f"{each.title}, {host}", partial(time_sweep, session, each, words))
              for each in session.chosen_networks("germany50", "gabriel200")
              for host, words in (("processes", []), ("virtual", ["--virtual"]))]
    session.take_turns(sweeps)
    report.table(["`sweep links`", "time", "CPU of `ctl`"],
                 [[case.title, report.duration(case.samples.median("seconds")),
                   report.duration(case.samples.median("cpu"))] for case in sweeps])
