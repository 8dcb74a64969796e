"""Stores what a release's own programs read and write, for every later release to be tested on.

    python3 tests/compat/store.py CHECKOUT NUMBER-COMMIT

The checkout must be built. What an earlier release has stored already is left out.
"""
import json
import shlex
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parents[1] / "mesh"))
from harness import Lab  # noqa: E402
from sessions import SESSIONS, options, play  # noqa: E402
from stored import FIRST, PLACEHOLDER, RELEASES, read  # noqa: E402
from tools import end_capture, start_capture  # noqa: E402

SIX = FIRST / "configs/six-routers.json"
CHANGES = ["cost A B 2.5 --one-way", "link C F down", "route add A F B", "lie B C 4",
           "link D E --delay 1ms --jitter 1ms --rate 10Mbit --queue 50"]


class Release:
    def __init__(self, checkout: Path, name: str, lab: Any) -> None:
        self.checkout, self.folder, self.lab = checkout, RELEASES / name, lab
        lab.ctl = str(checkout / "build/ctl")

    def write(self, name: str, content: bytes) -> Path | None:
        content = content.replace(bytes(self.lab.folder), PLACEHOLDER.encode())
        if any(path.read_bytes() == content for path in RELEASES.glob(f"*/{name}")):
            return None
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        return path

    def copy(self, source: Path, folder: str) -> Path | None:
        path = self.write(f"{folder}/{source.name}", source.read_bytes())
        if path:
            shutil.copymode(source, path)
        return path

    def write_rows(self, name: str, rows: dict[str, Any]) -> None:
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in rows.items())
        self.write(name, ("{\n" + ",\n".join(lines) + "\n}\n").encode())

    def write_additions(self, name: str, sets: dict[str, set[str]]) -> None:
        earlier = [read(path) for path in RELEASES.glob(f"*/{name}")]
        added = {key: sorted(items.difference(*(rows.get(key, []) for rows in earlier)))
                 for key, items in sets.items()}
        self.write_rows(name, {key: items for key, items in added.items() if items})

    def store_topologies(self) -> None:
        examples = sorted(self.checkout.glob("configs/*.*"))
        seeds = sorted(self.checkout.glob("tests/fuzz/seeds/topology/*.*"))
        paths = [*(self.copy(path, "configs") for path in examples),
                 *(self.copy(path, "topologies") for path in seeds)]
        for name in "areas", "continent", "providers", "two-pipes":
            for form in "json", "graphml", "csv":
                export = self.lab.run("convert", FIRST / f"configs/{name}.json", "--to", form)
                paths.append(self.write(f"topologies/{name}.{form}", export.stdout.encode()))
        self.write_rows("networks.json", {
            str(path.relative_to(self.folder)): self.lab.json("convert", path)
            for path in paths if path and path.suffix not in (".sh", ".py", ".scenario")})

    def store_lab(self) -> None:
        lab = self.lab
        lab.up(SIX, "--protocol", "dv", "--set", "horizon=split",
               "--key-file", lab.folder / "lab.key")
        for change in CHANGES:
            lab.run(*change.split(), "--wait")
        lab.run("expose", "A", "F", "127.0.0.1:9")
        for config in lab.labs.glob("default/*.json"):
            self.write(f"routers/{config.name}", config.read_bytes())
        self.write_rows("lab.json", {command: lab.json(*command.split())
                                     for command in ("show routes", "save", "programs")})
        lab.run("down")

    def store_capture(self) -> None:
        self.lab.up(SIX)
        capture = start_capture(self.lab, self.lab.folder / "lab.pcap", "D", "E")
        self.lab.run("cost", "D", "E", 1.5, "--wait")
        self.lab.run("ping", "A", "F", "--vc", self.lab.json("vc", "open", "A", "F")["id"])
        end_capture(capture)
        self.write("lab.pcap", (self.lab.folder / "lab.pcap").read_bytes())
        self.lab.run("down")

    def store_course(self) -> None:
        self.lab.run("stages", self.lab.folder / "stages")
        for stage in self.lab.folder.glob("stages/*"):
            self.write(f"stages/{stage.name}", stage.read_bytes())
        program = self.checkout / "tests/course/distance_vector.py"
        self.write("program/router.py", program.read_bytes())
        self.lab.up(FIRST / "configs/triangle.json", "--program",
                    shlex.join([sys.executable, str(program)]))
        for change in "cost X Y 9", "link X Z down":
            self.lab.run(*change.split(), "--wait")
        self.write("transcript.jsonl", self.lab.run("transcript", "X").stdout.encode())
        self.lab.run("down")

    def store(self) -> None:
        offered = options(self.lab.ctl, str(self.checkout / "build/routerd"))
        self.store_topologies()
        self.store_lab()
        self.store_capture()
        if "ctl stages" in offered:
            self.store_course()
        self.write_additions("options.json", offered)
        self.write_additions("keys.json", {line: keys for session in SESSIONS
                                           for line, keys in play(self.lab, session)})


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        release = Release(Path(sys.argv[1]).resolve(), sys.argv[2], Lab(scratch))
        try:
            release.store()
        finally:
            release.lab.close()
