"""Measures routerd and prints the results as Markdown. The method is in docs/performance.md."""
import argparse
import os
import platform
import re
import resource
import signal
import sys
import tempfile
import time
from pathlib import Path

import addresses
import commands
import convergence
import daemons
import emulation
import forwarding
import grading
import report
import reroute
import scale
import tuning
import studies
import virtual_time
from peers import PEERS
from session import Session
from system import STOP_SIGNALS, Failure, note

PARTS = {"convergence": ("Convergence", convergence.measure),
         "forwarding": ("Forwarding", forwarding.measure),
         "scale": ("Scale", scale.measure),
         "large": ("Ten thousand routers", scale.measure_large),
         "commands": ("Every command", commands.measure_growth),
         "why": ("Reasons", commands.measure_why),
         "addresses": ("Addresses and prefixes", addresses.measure),
         "daemons": ("OSPF beside BIRD and FRR", daemons.measure),
         "virtual": ("Virtual time", virtual_time.measure),
         "studies": ("Failure studies", studies.measure),
         "reroute": ("Fast reroute", reroute.measure),
         "load": ("Load and tuning", tuning.measure),
         "grading": ("Grading", grading.measure),
         "emulation": ("Link emulation", emulation.measure)}


def parse_options() -> argparse.Namespace:
    peers = [peer.key for peer in PEERS]
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (default: all)")
    add("--build", type=Path, default=Path("build"), metavar="DIR", help="where ctl is")
    add("--other-build", type=Path, metavar="DIR", help="another ctl's folder, to compare with")
    add("--topologies", type=Path, metavar="DIR", help="TopoHub's germany50.json and the others")
    add("--runs", type=int, default=3, metavar="N", help="runs for each median (default: 3)")
    add("--budget", type=float, default=35, metavar="SECONDS",
        help="stop repeating a case when another run would take it past this (default: 35)")
    add("--networks", nargs="+", metavar="NAME", help="names or files, instead of a part's own")
    add("--protocols", nargs="*", default=["ls", "dv"], metavar="P", help="default: ls dv")
    add("--peers", nargs="*", default=peers, choices=peers, help="default: all; may be empty")
    options = parser.parse_args()
    for part in options.parts:
        if part not in PARTS:
            parser.error(f"no part \"{part}\": choose from {', '.join(PARTS)}")
    if options.runs < 1:
        parser.error("--runs must be at least 1")
    if options.topologies and not options.topologies.is_dir():
        parser.error(f"--topologies: {options.topologies} is not a folder")
    if not (options.build / "ctl").is_file():
        parser.error(f"{options.build}/ctl is missing: run this as `make bench`")
    if options.other_build and not (options.other_build / "ctl").is_file():
        parser.error(f"--other-build: there is no ctl in {options.other_build}")
    return options


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    gib = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return (f"{len(os.sched_getaffinity(0))} cores ({model[1] if model else platform.machine()}), "
            f"{gib:.0f} GiB of memory, Linux {platform.release().split('-')[0]}")


def run_part(session: Session, part: str) -> None:
    title, measure = PARTS[part]
    began = time.monotonic()
    report.paragraph(f"### {title}")
    try:
        measure(session)
    except Failure as failure:
        session.remark(str(failure))
        session.failed = True
    session.print_remarks()
    note(f"{part} took {time.monotonic() - began:.0f} s")


def main() -> int:
    options = parse_options()
    for number in STOP_SIGNALS:
        signal.signal(number, signal.default_int_handler)
    # The peers take three descriptors a namespace.
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    report.paragraph(f"Measured on {machine()}. Medians of up to {options.runs} runs.")
    with tempfile.TemporaryDirectory(prefix="bench-") as scratch:
        session = Session(options.build.resolve(), options.topologies, Path(scratch), options.runs,
                          options.budget, options.networks, options.protocols, options.peers,
                          options.other_build and options.other_build.resolve())
        for part in options.parts or PARTS:
            run_part(session, part)
    return int(session.failed)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        note("interrupted")
        sys.exit(130)
