"""A test's own socket in the place of an external router, and a router's control socket."""
import hashlib
import json
import socket
import struct

from harness import until


def split_address(text):
    host, port = text.rsplit(":", 1)
    return host, int(port)


def control_socket(lab, router):
    """A connection to the router, as ctl would open it."""
    digest = 0xcbf29ce484222325
    for byte in router.encode():
        digest = (digest ^ byte) * 0x100000001b3 % 2**64
    client = socket.socket(socket.AF_UNIX)
    client.settimeout(60)
    client.connect(str(lab.labs / "default" / f"{digest:016x}.sock"))
    return client


def ask(lab, router, **request):
    with control_socket(lab, router) as client, client.makefile("rb") as reply:
        client.sendall(json.dumps(request).encode() + b"\n")
        return json.loads(reply.readline())


class StandIn:
    """Router X of the lab X - A - B. It speaks only when the test tells it to."""

    def __init__(self, lab, *words):
        self.lab = lab
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.settimeout(60)
        address = f"127.0.0.1:{self.socket.getsockname()[1]}"
        lab.up({"nodes": [{"id": "X", "external": True, "address": address},
                          {"id": "A"}, {"id": "B"}],
                "links": [{"source": "X", "target": "A"}, {"source": "A", "target": "B"}]}, *words)
        self.router = split_address(lab.routers()["A"]["address"])
        self.protocol = ask(lab, "A", request="config")["settings"].get("protocol", "ls")
        self.echo = 0
        self.sent = 0

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.socket.close()

    def send(self, datagram):
        self.socket.sendto(datagram, self.router)

    def datagram(self, kind, **keys):
        return json.dumps({"v": 1, "type": kind, "session": 1, "echo": self.echo, **keys},
                          separators=(",", ":")).encode()

    def hello(self):
        return self.datagram("hello", protocol=self.protocol, dead_ms=600000, **{"from": "X"})

    def meet(self):
        self.send(self.hello())
        self.echo = json.loads(self.socket.recv(2000))["session"]
        self.send(self.hello())
        until(lambda: self.state() == "up")

    def tell(self, body):
        """Sends a message until it is acknowledged."""
        self.sent += 1
        while True:
            self.send(self.datagram("message", ack=0, seq=self.sent, body=body))
            for _ in range(2):
                if json.loads(self.socket.recv(2000)).get("ack") == self.sent:
                    return

    def state(self):
        return ask(self.lab, "A", request="neighbors")["X"]["state"]

    def counter(self, name):
        return ask(self.lab, "A", request="counters")[name]


class Sealer:
    """X's end of a link in a lab with a key, as docs/security.md describes it."""

    def __init__(self, stand_in, key_file):
        self.stand_in = stand_in
        self.key = bytes.fromhex(key_file.read_text())
        self.counter = 0

    def mac(self, sender, receiver, text):
        link = f"routerd seal 1\n{sender}\n{receiver}".encode()
        key = hashlib.blake2b(link, key=self.key, digest_size=32).digest()
        return hashlib.blake2b(text, key=key, digest_size=16).digest()

    def seal(self, datagram):
        self.counter += 1
        text = datagram + struct.pack("!QQ", 77, self.counter)
        return text + self.mac("X", "A", text)

    def receive(self, first_byte):
        while not (sealed := self.stand_in.socket.recv(2000)).startswith(first_byte):
            pass
        assert sealed[-16:] == self.mac("A", "X", sealed[:-16])
        return sealed

    def prove(self):
        """Draws a challenge and answers it. Returns the answer."""
        self.stand_in.send(self.seal(self.stand_in.hello()))
        answer = self.seal(b"?" + bytes(8) + self.receive(b"?")[1:9])
        self.stand_in.send(answer)
        return answer
