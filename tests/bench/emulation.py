"""How near an emulated link comes to the rate and the delay that were set."""
from functools import partial

import report
from lab import Lab
from session import Sample, Session

RATES_MBIT = 1, 10, 100
DELAYS_MS = 5, 20, 50, 200
SIZE, FLOW_SECONDS = 1400, 1
# The flow offers this many times the link's rate, so that the link is what limits it.
OVERLOAD = 1.5
QUEUE_SECONDS = 0.02
TOLERANCE_PERCENT = 5
ENDS = "r1", "r2"


def run(session: Session, sample: Sample) -> None:
    with Lab(session.build) as lab:
        lab.up(session.generate("line", 2))
        for delay in DELAYS_MS:
            lab.ask("link", *ENDS, "--delay", f"{delay}ms")
            pings = lab.ask("ping", *ENDS, "--count", max(3, 200 // delay))
            sample[f"{delay} ms"] = pings["rtt_ms"]["median"] / 2
        for rate in RATES_MBIT:
            queue = max(8, round(QUEUE_SECONDS * rate * 1e6 / 8 / SIZE))
            lab.ask("link", *ENDS, "--delay", "0ms", "--rate", f"{rate}Mbit", "--queue", queue)
            flow = lab.ask("traffic", *ENDS, "--size", SIZE, "--rate", f"{OVERLOAD * rate}Mbit",
                           "--duration", f"{FLOW_SECONDS}s")
            sample[f"{rate} Mbit/s"] = flow["mbit"]


def measure(session: Session) -> None:
    samples = session.repeat("one link", partial(run, session))
    rows = []
    for what, values, unit in ("rate", RATES_MBIT, " Mbit/s"), ("delay", DELAYS_MS, " ms"):
        for value in values:
            measured = samples.median(f"{value}{unit}")
            error = 100 * (measured / value - 1)
            rows.append([what, f"{value}{unit}", report.figure(measured, unit),
                         report.figure(round(error, 2), "%"), f"within {TOLERANCE_PERCENT}%, "
                         + report.verdict(abs(error), most=TOLERANCE_PERCENT)])
    report.table(["", "set", "measured", "off by", "target"], rows)
