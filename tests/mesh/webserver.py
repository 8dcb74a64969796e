"""A running `ctl web`, for the tests of the server and of the page."""
import base64
import http.client
import json
import re
import subprocess
import zlib
from urllib.parse import urlencode, urlsplit

import pytest
from harness import BUILD, CTL, until


def require_d3():
    choice = BUILD / "web" / "d3.path"
    if choice.exists() and not choice.read_text().strip():
        pytest.skip("ctl was built without d3, which the map needs")


def read_recording(path):
    packed = re.search(r'<script id="recording"[^>]*>([^<]*)', path.read_text())[1]
    return json.loads(zlib.decompress(base64.b64decode(packed)))


class WebServer:
    def __init__(self, lab, *words, **options):
        require_d3()
        self.process = lab.spawn(CTL, "--json", "web", *words, stdout=subprocess.PIPE, **options)
        self.url = json.loads(self.process.stdout.readline())["url"]
        self.address = urlsplit(self.url)

    def request(self, path, body=None, **headers):
        """Returns the status, the text and the headers. `path` is from the server's root."""
        connection = http.client.HTTPConnection(self.address.netloc, timeout=60)
        try:
            connection.request("GET" if body is None else "POST", path, body, headers)
            reply = connection.getresponse()
            return reply.status, reply.read().decode(), reply.headers
        finally:
            connection.close()

    def ask(self, question, body=None, **parameters):
        path = f"{self.address.path}{question}?{urlencode(parameters)}"
        status, text, _ = self.request(path, body)
        assert status == 200, text
        return json.loads(text)

    def run(self, command, *arguments, **more):
        job = self.ask("run", json.dumps({"command": command, "arguments": arguments, **more}))
        return {**until(lambda: self.ask("job", number=job["job"]), command), **job}
