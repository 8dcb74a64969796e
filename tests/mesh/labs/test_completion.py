"""Tab completion: what ctl offers, and what real shells make of it."""
import os
import pty
import re
import select
import shutil
import subprocess

import pytest
from harness import BUILD, ROOT

PROTOCOLS = ["ls", "dv", "rip", "pv", "central", "static", "ospf", "ripv2"]
ROUTERS = ["A", "New York", "São Paulo", "it's", "r:1", "x$(touch mark)"]


@pytest.fixture
def running(lab):
    lab.up({"links": [{"source": a, "target": b} for a, b in zip(ROUTERS, ROUTERS[1:])]})
    return lab


def offered(lab, line):
    kind, _, *rows = lab.run("complete", line).stdout.splitlines()
    return [row.split("\t")[0] for row in rows] if kind == "words" else kind


def test_every_command_of_the_help_is_offered(lab):
    listed = re.findall(r"^  ([a-z]+)  ", lab.run("--help").stdout, re.M)
    assert "up" in listed and offered(lab, "ctl ") == offered(lab, "ctl help ") == listed


def test_each_place_on_a_line_offers_what_fits_there(running):
    running.run("--lab", "other", "up", ROOT / "configs/triangle.json")
    other = list(running.json("--lab", "other", "show", "routes")["routes"])
    wanted = {
        "ctl cos": ["cost"], "ctl --json cost ": ROUTERS, "ctl cost A N": ["New York"],
        "ctl cost A 'New York' ": [], "ctl link A New\\ York ": ["down", "cut", "up"],
        'ctl kill A A "New Y': ["New York"], "ctl logs A A S": ["São Paulo"],
        "ctl link --delay 5ms A A c": ["cut"], "ctl link --de": ["--delay"], "ctl --j": ["--json"],
        "ctl show ro": ["routes"], "ctl show routes S": ["São Paulo"], "ctl generate st": ["star"],
        "ctl up ": "files", "ctl up f --key-file ": "files", "ctl configs f ": "folders",
        "ctl up --protocol ": PROTOCOLS,
        "ctl up --protocol=d": ["--protocol=dv"], "ctl convert --to g": ["graphml"],
        "ctl up --set hori": ["horizon="], "ctl up --set horizon=p": ["horizon=poison"],
        "ctl compare --protocols ls,r": ["ls,rip", "ls,ripv2"],
        "ctl ping A A --via A,S": ["A,São Paulo"],
        "ctl --lab ot": ["other"], "ctl --lab other kill ": other, "ctl kill --lab=other ": other,
        "ctl --lab none kill ": [], "ctl nonsense ": [], "ctl down ": [], "ctl link --delay ": []}
    assert {line: offered(running, line) for line in wanted} == wanted


SHELLS = {
    "bash": (["--norc", "-i"], "source {scripts}/ctl.bash"),
    "zsh": (["-f", "-i"], "cp {scripts}/ctl.zsh _ctl; fpath=($PWD $fpath); "
                          "autoload -U compinit; compinit -u -D; bindkey -e"),
}


def read_until(terminal, pattern):
    text = b""
    while not (found := re.search(pattern, text.decode(errors="replace"), re.S)):
        assert select.select([terminal], [], [], 60)[0], text
        text += os.read(terminal, 4096)
    return found


@pytest.mark.parametrize("shell", SHELLS)
def test_the_shell_completes_and_quotes(running, shell):
    if not shutil.which(shell):
        pytest.skip(f"needs {shell}")
    options, setup = SHELLS[shell]
    (running.folder / "campus.json").touch()
    running.env.update(PATH=f"{BUILD}:{os.environ['PATH']}", TERM="dumb", LC_ALL="C.UTF-8",
                       HOME=str(running.folder), PS1="ready> ", HISTFILE="/dev/null")
    terminal, far_end = pty.openpty()
    running.spawn("setsid", "--ctty", shell, *options, stdin=far_end, stdout=far_end,
                  stderr=subprocess.STDOUT, cwd=running.folder)
    os.close(far_end)

    def words_after(keys):
        """Types, then has the shell print the words that the line has become."""
        os.write(terminal, f"{keys}\x01printf '<%s>' \x05 END\n".encode())
        return read_until(terminal, r"<ctl><(.*)><END>.*ready> ")[1].split("><")

    try:
        read_until(terminal, "ready> ")
        os.write(terminal, f"{setup.format(scripts=ROOT / 'ctl/commands/deploy')}; echo $((6*7))\n"
                 .encode())
        read_until(terminal, r"42\r\n.*ready> ")
        wanted = {
            "ctl cos\tN\tS\t": ["cost", "New York", "São Paulo"],
            "ctl kill New\\ \t'New\t": ["kill", "New York", "New York"],
            "ctl kill i\tr:\tx\t": ["kill", "it's", "r:1", "x$(touch mark)"],
            "ctl up cam\t--protocol=ri\t": ["up", "campus.json", "--protocol=rip"],
            "ctl up --set\thori\tp\t": ["up", "--set", "horizon=poison"]}
        assert {keys: words_after(keys) for keys in wanted} == wanted
        assert not (running.folder / "mark").exists()
    finally:
        os.close(terminal)
