"""A stand-in for CAIDA's AS graph of the 2020s: as many ASes and links, and as large hubs."""
import random
from collections import defaultdict
from pathlib import Path

from valley_free import CUSTOMER, PEER, PROVIDER, Relations

TIER_ONE, TRANSIT_SHARE, PEERINGS_EACH, LARGEST_HUB_SHARE = 16, 0.15, 4.6, 0.075


def generate(ases: int, seed: int = 1) -> Relations:
    """An AS buys transit only from earlier ones, and prefers those that have many customers."""
    dice = random.Random(seed)
    relations: dict[str, dict[str, int]] = defaultdict(dict)
    transit = max(TIER_ONE + 1, int(ases * TRANSIT_SHARE))

    def link(a: int, b: int, b_is: int) -> bool:
        if a == b or str(b) in relations[str(a)]:
            return False
        relations[str(a)][str(b)] = b_is
        relations[str(b)][str(a)] = PEER if b_is == PEER else CUSTOMER
        return True

    for a in range(1, TIER_ONE + 1):
        for b in range(1, a):
            link(a, b, PEER)
    sellers = list(range(1, TIER_ONE + 1)) * 20
    for number in range(TIER_ONE + 1, ases + 1):
        for _ in range(dice.choice([1, 1, 2, 2, 2, 3, 4])):
            if link(number, seller := dice.choice(sellers), PROVIDER):
                sellers.append(seller)
        sellers += [number] * (number <= transit)
    for _ in range(int(ases * LARGEST_HUB_SHARE)):
        link(TIER_ONE + 1, dice.randint(TIER_ONE + 1, ases), PEER)
    for _ in range(int(ases * PEERINGS_EACH)):
        a, b = (TIER_ONE + 1 + int((most - TIER_ONE) * dice.random() ** 2)
                for most in (transit, ases // 3))
        link(a, b, PEER)
    return relations


def write(relations: Relations, file: Path) -> None:
    """In CAIDA's own form."""
    file.write_text("".join(f"{a}|{b}|{-1 if relation == CUSTOMER else 0}\n"
                            for a, links in relations.items() for b, relation in links.items()
                            if relation == CUSTOMER or (relation == PEER and a < b)))
