"""Packets a second and a lone round trip along a line of six, against relays that do nothing."""
import report
from lab import Call, Lab
from session import Sample, Samples, Session
from system import Failure

ROUTERS = 6
MILLISECONDS = 1000
PINGS = 200
# How many times the plain relay's packets a second, by packet size.
TARGETS = {64: 10, 1400: 4}
ROUND_TRIP_TARGET = 1.5
RELAYS = {"plain": "relay, one call a packet (baseline)",
          "mmsg": "relay, `recvmmsg` and `sendmmsg`",
          "gso": "relay, `UDP_SEGMENT` and `UDP_GRO` (limit)"}
WAYS = {"datagram": "routerd, datagrams", "circuit": "routerd, circuit"}


def run_relays(session: Session, sample: Sample) -> None:
    def relay(*words: object) -> dict[str, float]:
        return dict(Call([str(session.build / "tests/relay"), *map(str, words)]).finish().json)

    sample["ping"] = relay("ping", 64, PINGS)["rtt_ms"] / 1e3
    for mode in RELAYS:
        for size in TARGETS:
            sample[f"{mode} {size}"] = relay(mode, size, MILLISECONDS)["pps"]


def run_ours(session: Session, sample: Sample) -> None:
    ends = "r1", f"r{ROUTERS}"
    with Lab(session.build) as lab:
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


def measure(session: Session) -> None:
    def run_both(sample: Sample) -> None:
        # In turns, so that a slow spell of the machine falls on both.
        run_relays(session, sample)
        run_ours(session, sample)

    samples = session.repeat("line of six", run_both)
    print_rates(samples)
    print_round_trips(samples)
