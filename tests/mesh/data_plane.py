"""What the tests of the data plane share."""
from collections import Counter

from harness import network, until


def impaired(topology, **links):
    """Sets keys on the links that are named as in BC={"rate": "1Mbit"}."""
    for link in topology["links"]:
        link.update(links.get(link["source"] + link["target"], {}))
    return topology


def line(**links):
    return impaired(network("A B", "B C", "C D"), **links)


def totals(lab):
    """Every counter, summed over the lab."""
    return sum(map(Counter, lab.json("show", "counters")["counters"].values()), Counter())


def await_balance(lab):
    """Returns the totals once every packet is accounted for."""
    def balanced():
        total = totals(lab)
        dropped = sum(count for name, count in total.items() if name.startswith("dropped_"))
        made = total["packets_sent"] + total["packets_copied"]
        return made == total["packets_delivered"] + dropped and total
    return until(balanced, "sent to equal delivered plus dropped")


def links(lab, router):
    return lab.json("show", "links", router)["links"][router]


def entries(lab):
    """The circuit entries of the routers that have any."""
    return {router: rows for router, rows in lab.json("show", "circuits")["circuits"].items()
            if rows}


def start_flow(lab, *words):
    return lab.json("traffic", *words, "--background")["id"]


def flow_state(lab, flow):
    return next(row for row in lab.json("traffic", "--list")["flows"] if row["id"] == flow)
