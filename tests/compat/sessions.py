"""Commands whose exit statuses and JSON keys every release keeps."""
import json
import re
import shlex
import subprocess
from typing import Any, Iterator

from stored import FIRST, keys_of

# Each line is an exit status and a command.
SESSIONS = {
    "link state": """
        3 status
        0 up six-routers.json
        2 up six-routers.json
        0 wait
        0 status
        0 show routes
        0 show routes A
        0 show distances
        0 show neighbors
        0 show lsdb
        0 show links
        0 show counters
        0 show tree F
        2 show routes nobody
        0 logs A
        0 check
        0 explain dijkstra A
        0 explain bellman-ford A
        0 explain floyd-warshall A
        0 cost A B 3 --wait
        2 cost A F 3
        2 cost A B 0
        0 link A B --delay 1ms --loss 0% --rate 10Mbit --wait
        0 link A B down --wait
        0 link A B up --wait
        0 kill D --wait
        0 status
        3 show routes D
        1 ping A D --count 1
        1 trace A D
        0 start D --wait
        0 pause D
        0 resume D --wait
        0 save
        0 sweep links
        0 sweep routers
        0 down""",
    "packets": """
        0 up six-routers.json --protocol dv
        0 ping A F
        0 ping A F --via D,E
        0 ping A --mode flood
        0 ping --all
        0 trace A F
        0 traffic A F --count 20
        0 traffic --all --count 2
        0 vc open A F
        0 show circuits
        0 ping A F --vc A:1
        0 vc close A:1
        0 link E F --rate 1Mbit --wait
        1 vc open A F --rate 2Mbit
        0 expose A F 127.0.0.1:9
        0 programs
        0 unexpose --all
        0 route add D F A
        0 route list
        1 check
        1 trace B F
        0 route del D F
        0 lie B F 0 --wait
        1 check
        0 lie B --stop --wait
        0 down""",
    "other protocols": """
        0 up providers.json
        0 show paths
        0 check
        0 down
        0 up areas.json
        0 show lsdb
        0 check
        0 down
        0 up triangle.json --protocol central --set controller=Z
        0 kill Z --wait
        0 status
        0 down
        0 up line.json --protocol dv --set horizon=off --stepped
        0 step
        0 step --settle
        0 link 3 4 down
        0 wait
        1 step 3 --settle
        0 down""",
    "files": """
        0 convert continent.json
        2 convert missing.json
        0 generate grid 3
        0 configs triangle.json FOLDER
        0 compare triangle.json "cost X Y 9" --protocols ls,dv
        0 run failover.scenario
        2 up triangle.json --protocol none
        2 nonsense""",
}


def play(lab: Any, session: str) -> Iterator[tuple[str, set[str]]]:
    """A name for each line of the session, and the keys that it prints."""
    for number, line in enumerate(SESSIONS[session].strip().splitlines(), 1):
        status, *words = shlex.split(line)
        words = [word.replace("FOLDER", str(lab.folder / "out")) for word in words]
        output = lab.run("--json", *words, status=int(status), cwd=FIRST / "configs").stdout
        yield f"{session} {number}: {line.strip()}", keys_of(json.loads(output or "{}"))


def listed(pattern: str, *command: str) -> set[str]:
    text = subprocess.run([*command, "--help"], capture_output=True, text=True, check=True).stdout
    return set(re.findall(rf"^  ({pattern})", text, re.M))


def options(ctl: str, routerd: str) -> dict[str, set[str]]:
    """What --help lists, for each command of ctl and for routerd."""
    return {"routerd": listed(r"-[\w-]+", routerd),
            **{f"ctl {command}": listed(r"-[\w-]+", ctl, command)
               for command in sorted(listed(r"[a-z-]+(?=  )", ctl))}}
