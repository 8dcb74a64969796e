"""The few rtnetlink messages that build a network and read its routes (rtnetlink(7)).

Running `ip` once a namespace would do the same, but its start-up would be charged to the peers.
"""
import os
import socket
import struct
from typing import Iterator, NamedTuple

NLMSG_ERROR, NLMSG_DONE = 2, 3
RTM_NEWLINK, RTM_NEWADDR, RTM_NEWROUTE, RTM_DELROUTE, RTM_GETROUTE = 16, 20, 24, 25, 26
NLM_F_REQUEST, NLM_F_ACK, NLM_F_DUMP, NLM_F_CREATE = 0x1, 0x4, 0x300, 0x400
IFLA_IFNAME, IFLA_LINKINFO, IFLA_NET_NS_FD = 3, 18, 28
IFLA_INFO_KIND, IFLA_INFO_DATA, VETH_INFO_PEER = 1, 2, 1
IFA_ADDRESS, IFA_LOCAL = 1, 2
RTA_DST, RTA_OIF, RTA_PRIORITY, RTA_MULTIPATH = 1, 4, 6, 9
RTN_UNICAST, RT_TABLE_MAIN, RTMGRP_IPV4_ROUTE, IFF_UP = 1, 254, 0x40, 1
SO_RCVBUFFORCE = 33
HEADER = struct.Struct("IHHII")
ROUTE = struct.Struct("BBBBBBBBI")
LARGEST_READ = 65536


class Route(NamedTuple):
    """A host route as the kernel reports it. One that only rejects has no interfaces."""
    present: bool
    address: bytes
    priority: int
    interfaces: list[int]


class VethEnd(NamedTuple):
    name: str
    ifindex: int
    namespace: int


def aligned(length: int) -> int:
    return (length + 3) & ~3


def attribute(kind: int, value: bytes) -> bytes:
    return (struct.pack("HH", 4 + len(value), kind) + value).ljust(aligned(4 + len(value)), b"\0")


def attributes(data: bytes) -> dict[int, bytes]:
    found, at = {}, 0
    while at < len(data):
        length, kind = struct.unpack_from("HH", data, at)
        found[kind] = data[at + 4:at + length]
        at += aligned(length)
    return found


def messages(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        length, kind = HEADER.unpack_from(data, at)[:2]
        yield kind, data[at + HEADER.size:at + length]
        at += aligned(length)


def interfaces_of(fields: dict[int, bytes]) -> list[int]:
    if RTA_OIF in fields:
        return list(struct.unpack("i", fields[RTA_OIF]))
    hops, found, at = fields.get(RTA_MULTIPATH, b""), [], 0
    while at < len(hops):
        length, _, _, interface = struct.unpack_from("HBBi", hops, at)
        found.append(interface)
        at += aligned(length)
    return found


def host_routes(data: bytes) -> Iterator[Route]:
    for kind, body in messages(data):
        if kind not in (RTM_NEWROUTE, RTM_DELROUTE):
            continue
        _, prefix, _, _, table, _, _, route_type, _ = ROUTE.unpack_from(body)
        if prefix == 32 and table == RT_TABLE_MAIN:
            fields = attributes(body[ROUTE.size:])
            yield Route(kind == RTM_NEWROUTE, fields[RTA_DST],
                        struct.unpack("I", fields.get(RTA_PRIORITY, bytes(4)))[0],
                        interfaces_of(fields) if route_type == RTN_UNICAST else [])


def link_header(ifindex: int, flags: int = 0, change: int = 0) -> bytes:
    return struct.pack("BxHiII", socket.AF_UNSPEC, 0, ifindex, flags, change)


def route_listener() -> socket.socket:
    """A socket that hears of every change to the IPv4 routes of the current namespace."""
    listener = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK)
    listener.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
    listener.bind((0, RTMGRP_IPV4_ROUTE))
    return listener


class Kernel:
    """Requests to the namespace that was current when this was made."""

    def __init__(self) -> None:
        self.socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW)

    def send(self, kind: int, flags: int, body: bytes) -> None:
        header = HEADER.pack(HEADER.size + len(body), kind, NLM_F_REQUEST | flags, 0, 0)
        self.socket.send(header + body)

    def change(self, kind: int, flags: int, body: bytes) -> None:
        self.send(kind, NLM_F_ACK | flags, body)
        error = -struct.unpack_from("i", self.socket.recv(LARGEST_READ), HEADER.size)[0]
        if error:
            raise OSError(error, os.strerror(error))

    def add_veth(self, near: VethEnd, far: VethEnd) -> None:
        def describe(end: VethEnd) -> bytes:
            return (link_header(end.ifindex) + attribute(IFLA_IFNAME, end.name.encode() + b"\0")
                    + attribute(IFLA_NET_NS_FD, struct.pack("i", end.namespace)))

        kind = (attribute(IFLA_INFO_KIND, b"veth")
                + attribute(IFLA_INFO_DATA, attribute(VETH_INFO_PEER, describe(far))))
        self.change(RTM_NEWLINK, NLM_F_CREATE, describe(near) + attribute(IFLA_LINKINFO, kind))

    def set_link(self, ifindex: int, up: bool) -> None:
        self.change(RTM_NEWLINK, 0, link_header(ifindex, IFF_UP if up else 0, IFF_UP))

    def add_address(self, ifindex: int, local: str, remote: str) -> None:
        self.change(RTM_NEWADDR, NLM_F_CREATE,
                    struct.pack("BBBBi", socket.AF_INET, 32, 0, 0, ifindex)
                    + attribute(IFA_LOCAL, socket.inet_aton(local))
                    + attribute(IFA_ADDRESS, socket.inet_aton(remote)))

    def routes(self) -> list[Route]:
        self.send(RTM_GETROUTE, NLM_F_DUMP, ROUTE.pack(socket.AF_INET, *[0] * 8))
        found: list[Route] = []
        while True:
            data = self.socket.recv(LARGEST_READ)
            found += host_routes(data)
            if any(kind in (NLMSG_DONE, NLMSG_ERROR) for kind, _ in messages(data)):
                return found
