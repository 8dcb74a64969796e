"""Packets a second and a lone round trip along a line of six, against relays that do nothing."""
import os
from functools import partial
from pathlib import Path

import report
from lab import Call, Lab
from session import Case, Sample, Samples, Session
from system import Failure

ROUTERS = 6
MILLISECONDS = 1000
PINGS = 200
# How many times the plain relay's packets a second, by packet size.
TARGETS = {64: 10, 1400: 4}
ROUND_TRIP_TARGET = 1.5
# What a socket may ask for: net.core.rmem_max up to Linux 6.17, and since.
USUAL_BUFFER, LARGE_BUFFER = 212_992, 4 << 20
PACED_RATE = "500Mbit"
RELAYS = {"plain": "relay, one call a packet (baseline)",
          "mmsg": "relay, `recvmmsg` and `sendmmsg`",
          "gso": "relay, `UDP_SEGMENT` and `UDP_GRO` (limit)"}
WAYS = {"datagram": "routerd, datagrams", "circuit": "routerd, circuit"}


def run_relays(session: Session, buffer: int, sample: Sample) -> None:
    def relay(*words: object) -> dict[str, float]:
        call = Call([str(session.build / "tests/relay"), *map(str, words)],
                    {**os.environ, "ROUTERD_SOCKET_BUFFER": str(buffer)})
        return dict(call.finish().json)

    sample["ping"] = relay("ping", 64, PINGS)["rtt_ms"] / 1e3
    for mode in RELAYS:
        for size in TARGETS:
            sample[f"{mode} {size}"] = relay(mode, size, MILLISECONDS)["pps"]


def run_ours(session: Session, buffer: int, sample: Sample) -> None:
    ends = "r1", f"r{ROUTERS}"
    with Lab(session.build, ROUTERD_SOCKET_BUFFER=str(buffer)) as lab:
        lab.up(session.generate("line", ROUTERS))
        for way in WAYS:
            circuit = ["--vc", lab.ask("vc", "open", *ends)["id"]] if way == "circuit" else []
            pings = lab.ask("ping", *ends, "--count", PINGS, *circuit)
            if pings["received"] != PINGS:
                raise Failure(f"only {pings['received']} of {PINGS} pings came back")
            sample[f"{way} ping"] = pings["rtt_ms"]["median"] / 1e3
            for size in TARGETS:
                flow = lab.ask("traffic", *ends, "--size", size, "--duration", f"{MILLISECONDS}ms",
                               *circuit)
                sample[f"{way} {size}"] = flow["pps"]
                sample[f"{way} {size} lost"] = 1 - report.ratio(flow["received"], flow["sent"])
        flow = lab.ask("traffic", *ends, "--size", max(TARGETS), "--rate", PACED_RATE,
                       "--duration", f"{MILLISECONDS}ms")
        sample["paced lost"] = flow["lost"]


def print_rates(samples: Samples) -> None:
    rows = []
    for size, target in TARGETS.items():
        for key, title in {**RELAYS, **WAYS}.items():
            rate = samples.median(f"{key} {size}")
            ratio = report.ratio(rate, samples.median(f"plain {size}"))
            judged = ["", ""]
            if key in WAYS:
                judged = [report.figure(100 * samples.median(f"{key} {size} lost"), "%"),
                          f"{target}×, {report.verdict(ratio, least=target)}"]
            rows.append([f"{size:,}", title, report.count(rate), report.times(ratio), *judged])
    report.table(["bytes", "through", "packets a second", "of baseline", "lost", "target"], rows)


def print_round_trips(samples: Samples) -> None:
    rows = [["relay", report.duration(samples.median("ping")), "", ""]]
    for way, title in WAYS.items():
        seconds = samples.median(f"{way} ping")
        ratio = report.ratio(seconds, samples.median("ping"))
        rows.append([title, report.duration(seconds), report.times(ratio),
                     f"within {ROUND_TRIP_TARGET}×, "
                     + report.verdict(ratio, most=ROUND_TRIP_TARGET)])
    report.table(["a lone ping through", "round trip", "of the relay's", "target"], rows)


def print_buffer_targets(usual: Samples, large: Samples) -> None:
    def share(what: str, part: float, whole: float, least: int) -> list[str]:
        percent = 100 * report.ratio(part, whole)
        return [what, report.figure(percent, "%"),
                f"at least {least}%, {report.verdict(percent, least=least)}"]

    lost = usual.most("paced lost")
    report.table(["figure", "measured", "target"], [
        *(share(f"{size:,} bytes: usual buffer, of the large one's rate",
                usual.median(f"datagram {size}"), large.median(f"datagram {size}"), 75)
          for size in TARGETS),
        share("64 bytes: large buffer, of the segmenting relay's rate",
              large.median("datagram 64"), large.median("gso 64"), 50),
        [f"usual buffer: packets lost at {PACED_RATE}, at worst", report.count(lost),
         f"none, {report.verdict(lost, most=0)}"]])


def measure(session: Session) -> None:
    def run_both(buffer: int, sample: Sample) -> None:
        # In turns, so that a slow spell of the machine falls on both.
        run_relays(session, buffer, sample)
        run_ours(session, buffer, sample)

    allowed = int(Path("/proc/sys/net/core/rmem_max").read_text())
    cases = {buffer: Case(f"line of six, {buffer:,} bytes", partial(run_both, buffer))
             for buffer in (USUAL_BUFFER, LARGE_BUFFER) if buffer <= max(allowed, USUAL_BUFFER)}
    session.take_turns(list(cases.values()))
    for buffer, case in cases.items():
        report.paragraph(f"**Socket buffers of {min(buffer, allowed):,} bytes**")
        print_rates(case.samples)
    usual = cases[USUAL_BUFFER].samples
    print_round_trips(usual)
    print_buffer_targets(usual, cases[LARGE_BUFFER].samples if LARGE_BUFFER in cases else Samples())
    if LARGE_BUFFER not in cases:
        session.remark(f"net.core.rmem_max is {allowed:,}, so large buffers were not measured.")
