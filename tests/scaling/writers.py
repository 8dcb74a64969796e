"""One network in every format that ctl reads. A writer gets the number of routers and the links."""
import bz2
import gzip
import json
import math
from typing import Callable

Links = list[tuple[int, int, int]]
Writer = Callable[[int, Links], str | bytes | dict[str, str]]


def each_node(pattern: str, routers: int) -> str:
    return "".join(pattern.format(n=number) for number in range(routers))


def each_link(pattern: str, links: Links) -> str:
    return "".join(pattern.format(i=i, a=a, b=b, cost=cost) for i, (a, b, cost) in enumerate(links))


def listed(head: str, node: str, middle: str, link: str, tail: str = "") -> Writer:
    """Most formats are a list of nodes and a list of links."""
    def write(routers: int, links: Links) -> str:
        counts = {"routers": routers, "links": len(links)}
        return (head.format(**counts) + each_node(node, routers).rstrip(",")
                + middle.format(**counts) + each_link(link, links).rstrip(",") + tail)
    return write


def table(link: str, head: str = "") -> Writer:
    return listed(head, "", "", link)


def cells(routers: int) -> list[list[str]]:
    """A matrix grows with the square of its routers, so this one has ten cells for each."""
    size = math.isqrt(10 * routers)
    return [[str((row + column) % 9 * (row != column)) for column in range(size)]
            for row in range(size)]


def matrix(routers: int, _links: Links) -> str:
    rows = [f"r{number}," + ",".join(row) + "\n" for number, row in enumerate(cells(routers))]
    return each_node(",r{n}", len(rows)) + "\n" + "".join(rows)


def bare_matrix(routers: int, _links: Links) -> str:
    return "".join(" ".join(row) + "\n" for row in cells(routers))


def router_files(routers: int, links: Links) -> dict[str, str]:
    files = {f"config-r{number}.txt": "" for number in range(routers)}
    for a, b, cost in links:
        files[f"config-r{a}.txt"] += f"r{b} {cost} 6000\n"
        files[f"config-r{b}.txt"] += f"r{a} {cost} 6000\n"
    return files


def gns3(routers: int, links: Links) -> str:
    return json.dumps({"topology": {
        "nodes": [{"node_id": f"u{number}", "name": f"r{number}"} for number in range(routers)],
        "links": [{"nodes": [{"node_id": f"u{a}"}, {"node_id": f"u{b}"}]} for a, b, _ in links]}})


def packed(pack: Callable[[bytes], bytes]) -> Writer:
    return lambda _routers, links: pack(each_link("r{a} r{b} {cost}\n", links).encode())


WRITERS: dict[str, Writer] = {
    "JSON": listed('{{"nodes": [', '{{"id": "r{n}"}},', '], "links": [',
                   '{{"source": "r{a}", "target": "r{b}", "cost": {cost}, "delay": "5ms"}},', "]}"),
    "GraphML": listed('<graphml><key id="cost" for="edge"/><graph>', '<node id="r{n}"/>\n', "",
                      '<edge source="r{a}" target="r{b}"><data key="cost">{cost}</data></edge>\n',
                      "</graph></graphml>"),
    # Every node has the same label, so that all of them are renamed.
    "GML": listed("graph [\n", 'node [ id {n} label "None" ]\n', "",
                  "edge [ source {a} target {b} weight {cost} ]\n", "]"),
    "DOT": listed("graph {{\n", "r{n} [shape=box]\n", "", "r{a}:p -- r{b} [weight={cost}]\n", "}"),
    "CSV": table("r{a},r{b},{cost},5ms\n", "source,target,cost,delay\n"),
    # Every link is given both ways, so that all of them are merged.
    "edge list": table("r{a} r{b} {cost}\nr{b} r{a} 7\n"),
    "under counts": table("{a} {b} {cost}\n", "{routers} {links}\n"),
    "under names": listed("", "r{n} ", "\n", "r{a} r{b} {cost}\n", "END\n"),
    "matrix": matrix,
    "bare matrix": bare_matrix,
    "a file a router": router_files,
    "containerlab": listed("k: &k {{kind: linux}}\ntopology:\n nodes:\n", "  r{n}: *k\n",
                           " links:\n", " - endpoints: [r{a}:e{i}, r{b}:e{i}]\n"),
    "netlab": listed("nodes:\n", " r{n}:\n", "links:\n", "- r{a}-r{b}\n"),
    "Kathará": table("r{a}[{i}]=d{i}\nr{b}[{i}]=d{i}\n"),
    "GNS3": gns3,
    "MiniEdit": listed('{{"hosts": [', '{{"opts": {{"hostname": "r{n}"}}}},', '], "links": [',
                       '{{"src": "r{a}", "dest": "r{b}", "opts": {{"bw": {cost}}}}},', "]}"),
    "P4": listed('{{"switches": {{', '"r{n}": {{}},', '}}, "links": [',
                 '["r{a}-p1", "r{b}-p2"],', "]}"),
    "Meshviewer": listed('{{"nodes": [', '{{"node_id": "{n}", "hostname": "r{n}"}},',
                         '], "links": [', '{{"source": "{a}", "target": "{b}"}},', "]}"),
    "NetJSON": listed('{{"nodes": [', '{{"id": "r{n}", "local_addresses": ["a{n}"]}},',
                      '], "links": [', '{{"source": "a{a}", "target": "r{b}"}},', "]}"),
    "CAIDA": table("1{a}|1{b}|-1\n"),
    "SNAP": table("1{a}\t1{b}\t-1\n1{b}\t1{a}\t1\n"),
    "Rocketfuel": table("Elm,+ZZ{a} Elm,+ZZ{b} {cost}\n"),
    "Repetita": listed("NODES {routers}\nlabel x y\n", "r{n} 1 2\n", "EDGES\n",
                       "e{i} {a} {b} {cost} 1000 50\nf{i} {b} {a} {cost} 1000 50\n"),
    "SNDlib": listed("NODES (\n", "r{n} ( 1 2 )\n", ")\nLINKS (\n",
                     "l{i} ( r{a} r{b} ) 0 0 0 0 ( )\n", ")\n"),
    "SNDlib XML": listed("<network><networkStructure><nodes>", '<node id="r{n}"/>\n',
                         "</nodes><links>",
                         "<link><source>r{a}</source><target>r{b}</target></link>\n",
                         "</links></networkStructure></network>"),
    "gzip": packed(gzip.compress),
    "bzip2": packed(bz2.compress),
}
