#!/usr/bin/env python3
"""A distance-vector router for an `external` node, from docs/protocol.md and docs/packets.md.

    export ROUTERD_DIR=$HOME/labs
    ctl up configs/own-router.json
    configs/own_router.py $ROUTERD_DIR/default/X.json &
    ctl ping A X

It joins a `dv` lab without a key, passes datagrams on, and answers pings and traces. It reads its
links once, has one message in flight at a time, and leaves out queries and circuits.
"""
import json
import select
import socket
import struct
import sys
import time
from dataclasses import dataclass, field
from typing import Any, NamedTuple

HELLO_SECONDS = 1.0
DEAD_SECONDS = 4.0
RESEND_SECONDS = 0.1
ENTRIES_A_MESSAGE = 20

DATAGRAM, RETRACE = 0x10, 0x18
HAS_TRAIL, RECORDING, SERVICE = 0x80, 0x40, 0x3f
ECHO, ECHO_REPLY, ERROR_REPORT = 1, 2, 3
NO_ROUTE, HOP_LIMIT = 1, 2
HEADER = struct.Struct("!BBHIQQ")

Json = dict[str, Any]


def socket_address(text: str) -> tuple[str, int]:
    host, port = text.rsplit(":", 1)
    return host.strip("[]"), int(port)


def address_of(name: str) -> int:
    digest = 0xcbf29ce484222325
    for byte in name.encode():
        digest = (digest ^ byte) * 0x100000001b3 % 2**64
    return digest


class Route(NamedTuple):
    cost: int  # in thousandths, so that sums are exact
    hops: int
    via: str


@dataclass
class Adjacency:
    """All that is thrown away when a neighbour is lost."""
    session: int = field(default_factory=lambda: time.time_ns() // 1000)
    peer_session: int = 0
    is_up: bool = False
    dead_seconds: float = DEAD_SECONDS
    heard_at: float = 0
    received: int = 0
    sent: int = 0
    in_flight: Json | None = None
    resend_at: float = 0
    parts: str = ""
    offers: dict[str, tuple[int, int]] = field(default_factory=dict)
    told: dict[str, tuple[int, int]] = field(default_factory=dict)


@dataclass
class Neighbor:
    name: str
    address: tuple[str, int]
    cost: int
    link: Adjacency = field(default_factory=Adjacency)


@dataclass
class Packet:
    kind: int
    flags: int
    hop_limit: int
    flow: int
    source: int
    destination: int
    payload: bytes
    trail: list[int]

    @classmethod
    def parse(cls, data: bytes) -> "Packet":
        kind, flags, hop_limit, flow, source, destination = HEADER.unpack_from(data)
        payload, trail = data[HEADER.size:], []
        if flags & HAS_TRAIL:
            count = int.from_bytes(payload[-2:], "big")
            start = len(payload) - 2 - 8 * count
            payload, trail = payload[:start], list(struct.unpack(f"!{count}Q", payload[start:-2]))
        return cls(kind, flags, hop_limit, flow, source, destination, payload, trail)

    def onward(self, sender: int) -> bytes:
        """The packet as `sender` puts it on the next link."""
        data = HEADER.pack(self.kind, self.flags, self.hop_limit - 1, self.flow, self.source,
                           self.destination) + self.payload
        trail = self.trail + [sender] if self.flags & RECORDING else self.trail
        if self.flags & HAS_TRAIL:
            data += struct.pack(f"!{len(trail)}QH", *trail, len(trail))
        return data


class Router:
    def __init__(self, config: Json) -> None:
        self.name: str = config["name"]
        self.address = address_of(self.name)
        self.neighbors = {name: Neighbor(name, socket_address(link["address"]),
                                         round(1000 * float(link.get("cost", 1))))
                          for name, link in config["neighbors"].items()}
        self.names = {address_of(name): name for name in [self.name, *self.neighbors]}
        self.routes: dict[str, Route] = {}
        listen = socket_address(config["listen"])
        family = socket.AF_INET6 if ":" in listen[0] else socket.AF_INET
        self.socket = socket.socket(family, socket.SOCK_DGRAM)
        self.socket.bind(listen)

    # Adjacencies and the reliable channel

    def send(self, to: Neighbor, kind: str, keys: Json) -> None:
        datagram = {"v": 1, "type": kind, "session": to.link.session, "echo": to.link.peer_session}
        self.socket.sendto(json.dumps(datagram | keys).encode(), to.address)

    def send_hello(self, to: Neighbor) -> None:
        self.send(to, "hello", {"from": self.name, "protocol": "dv",
                                "dead_ms": int(1000 * DEAD_SECONDS)})

    def take_hello(self, sender: Neighbor, hello: Json) -> None:
        if sender.link.is_up and hello["session"] < sender.link.peer_session:
            return
        if (hello["from"], hello["protocol"], hello.get("area", 0)) != (sender.name, "dv", 0):
            print(f"{sender.name} is not the dv router that was expected", file=sys.stderr)
            sender.link = Adjacency()
            return
        is_new = hello["session"] != sender.link.peer_session
        if is_new and sender.link.is_up:
            sender.link = Adjacency()
        link = sender.link
        link.peer_session = hello["session"]
        link.dead_seconds = hello.get("dead_ms", 1000 * DEAD_SECONDS) / 1000
        comes_up = not link.is_up and hello["echo"] == link.session
        if hello["echo"] == link.session:
            link.is_up, link.heard_at = True, time.monotonic()
        if is_new or comes_up or hello.get("ask"):
            self.send_hello(sender)

    def take_routing(self, sender: Neighbor, datagram: Json) -> None:
        link = sender.link
        is_current = datagram["session"] == link.peer_session
        if datagram["type"] == "hello":
            self.take_hello(sender, datagram)
        elif datagram["type"] == "goodbye" and is_current:
            sender.link = Adjacency()
        elif "ack" in datagram and is_current and datagram["echo"] == link.session:
            link.is_up, link.heard_at = True, time.monotonic()
            if datagram["ack"] == link.sent:
                link.in_flight = None
            if datagram.get("seq") == link.received + 1:
                link.received += 1
                self.take_message(link, datagram["body"])
            if datagram["type"] == "message":
                self.send(sender, "ack", {"ack": link.received})

    def run_channel(self, to: Neighbor) -> None:
        link = to.link
        if link.in_flight is None and (news := self.news_for(to)):
            link.sent += 1
            link.in_flight, link.resend_at = {"type": "vector", "routes": news}, 0
        if link.in_flight and time.monotonic() >= link.resend_at:
            self.send(to, "message",
                      {"ack": link.received, "seq": link.sent, "body": link.in_flight})
            link.resend_at = time.monotonic() + RESEND_SECONDS

    # Distance vector

    def take_message(self, link: Adjacency, body: Json) -> None:
        if body["type"] == "part":
            link.parts += body["text"]
            if not body["last"]:
                return
            body, link.parts = json.loads(link.parts), ""
        for destination, cost, hops, *_ in body["routes"] if body["type"] == "vector" else []:
            self.names[address_of(destination)] = destination
            link.offers.pop(destination, None)
            if cost is not None and destination != self.name:
                link.offers[destination] = round(1000 * cost), hops

    def choose_routes(self) -> None:
        self.routes = {}
        for neighbor in self.neighbors.values():
            offers = neighbor.link.offers | {neighbor.name: (0, 0)} if neighbor.link.is_up else {}
            for destination, (cost, hops) in offers.items():
                route = Route(neighbor.cost + cost, hops + 1, neighbor.name)
                if route.hops < len(self.names):
                    self.routes[destination] = min(route, self.routes.get(destination, route))

    def news_for(self, to: Neighbor) -> list[list[Any]]:
        """Some of the entries in which the neighbour's belief differs from our routes."""
        due = {destination: (route.cost, route.hops) for destination, route in self.routes.items()
               if route.via != to.name and destination != to.name}
        told = to.link.told
        news: list[list[Any]] = []
        for destination in [name for name in due | told
                            if due.get(name) != told.get(name)][:ENTRIES_A_MESSAGE]:
            if destination in due:
                cost, hops = told[destination] = due[destination]
                news.append([destination, cost / 1000, hops])
            else:
                del told[destination]
                news.append([destination, None, 0])
        return news

    # Data packets

    def next_hop(self, packet: Packet) -> Neighbor | None:
        if packet.kind == RETRACE:
            before = packet.trail[:(packet.trail + [self.address]).index(self.address)]
            return self.neighbors.get(self.names.get(before[-1], "")) if before else None
        route = self.routes.get(self.names.get(packet.destination, ""))
        return self.neighbors[route.via] if route else None

    def answer(self, packet: Packet, service: int, payload: bytes) -> None:
        retraces = service == ERROR_REPORT and packet.flags & RECORDING
        self.take_packet(Packet(RETRACE if retraces else DATAGRAM,
                                packet.flags & HAS_TRAIL | service, 255, packet.flow, self.address,
                                packet.source, payload, packet.trail))

    def take_packet(self, packet: Packet) -> None:
        service = packet.flags & SERVICE
        if packet.destination == self.address:
            if service == ECHO:
                self.answer(packet, ECHO_REPLY, packet.payload)
        elif (hop := self.next_hop(packet)) and packet.hop_limit > 0:
            self.socket.sendto(packet.onward(self.address), hop.address)
        elif service != ERROR_REPORT:
            report = struct.pack("!BBHIQ", HOP_LIMIT if hop else NO_ROUTE, service, 0, packet.flow,
                                 packet.destination)
            self.answer(packet, ERROR_REPORT, report + packet.payload[:16])

    # The loop

    def receive(self) -> None:
        data, source = self.socket.recvfrom(65536)
        sender = {each.address: each for each in self.neighbors.values()}.get(source[:2])
        try:
            if sender and data[0] == ord("{"):
                self.take_routing(sender, json.loads(data))
            elif sender and data[0] in (DATAGRAM, RETRACE):
                self.take_packet(Packet.parse(data))
        except (ValueError, LookupError, TypeError, struct.error) as problem:
            print(f"dropped a malformed packet from {source}: {problem!r}", file=sys.stderr)

    def run(self) -> None:
        hello_at = 0.0
        while True:
            now = time.monotonic()
            for neighbor in self.neighbors.values():
                link = neighbor.link
                if link.is_up and now > link.heard_at + link.dead_seconds:
                    neighbor.link = Adjacency()
            self.choose_routes()
            for neighbor in self.neighbors.values():
                if now >= hello_at:
                    self.send_hello(neighbor)
                if neighbor.link.is_up:
                    self.run_channel(neighbor)
            if now >= hello_at:
                hello_at = now + HELLO_SECONDS
            if select.select([self.socket], [], [], RESEND_SECONDS)[0]:
                self.receive()


def main() -> None:
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    try:
        with open(sys.argv[1], encoding="utf-8") as file:
            router = Router(json.load(file))
    except (OSError, ValueError, KeyError) as problem:
        sys.exit(f"cannot run {sys.argv[1]} as a router's config: {problem!r}")
    try:
        router.run()
    except KeyboardInterrupt:
        for neighbor in router.neighbors.values():
            router.send(neighbor, "goodbye", {})


if __name__ == "__main__":
    main()
