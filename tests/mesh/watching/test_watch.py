"""ctl watch, in a real terminal: a tmux server of the test's own."""
import re
import shlex
import subprocess

import pytest
from harness import CTL, network, until


class Terminal:
    def __init__(self, lab):
        self.lab = lab

    def tmux(self, *words, check=True):
        return subprocess.run(["tmux", "-u", "-f", "/dev/null", "-S", "tmux", *map(str, words)],
                              env={**self.lab.env, "LC_ALL": "C.UTF-8"}, cwd=self.lab.folder,
                              text=True, capture_output=True, check=check).stdout

    def start(self, *words, before="", rows=30):
        """The shell outlives ctl, to show how it left the terminal."""
        command = shlex.join([CTL, "watch", *words])
        self.tmux("new-session", "-d", "-x", 100, "-y", rows, "sh", "-c",
                  f'trap : INT; modes=$(stty -g); {before} {command}; status=$?; '
                  '[ "$modes" = "$(stty -g)" ] && echo "restored after $status"; read line')

    def screen(self, *options):
        return self.tmux("capture-pane", "-p", *options)

    def shows(self, *patterns, without=None):
        def matching():
            text = self.screen()
            found = all(re.search(pattern, text, re.M) for pattern in patterns)
            return text if found and not (without and re.search(without, text, re.M)) else None
        try:
            return until(matching, patterns, timeout=30)
        except AssertionError:
            print(self.screen())
            raise

    def resize(self, columns, lines):
        self.tmux("resize-window", "-x", columns, "-y", lines)


@pytest.fixture
def terminal(lab):
    made = Terminal(lab)
    yield made
    made.tmux("kill-server", check=False)


def test_a_death_shows_in_the_list_the_table_and_the_events(lab, terminal):
    lab.up("six-routers")
    terminal.start("A", rows=60)  # LSAs that come one by one make more events than 30 rows hold
    terminal.shows("settled +6 of 6 running", "ROUTES OF A", r" F +4 +D$", without="WAS")
    lab.run("kill", "D", "--wait")
    terminal.shows("settled +5 of 6 running +last change", "D +dead", r" F +8 +B, C +4 via D$",
                   r" D +- +no route +1 via D$", r" B +2 +B$", "route to F costs")
    styled = terminal.screen("-e").splitlines()
    assert any("\x1b[33m" in line and "4 via D" in line for line in styled)
    terminal.tmux("send-keys", "o", "m")
    terminal.shows("EVENTS OF A", "A +sent (an LSA|LSAs) to", "A +neighbour D is down")
    terminal.tmux("send-keys", "Down", "Down", "Down")
    terminal.shows("> D", "D is not running")
    lab.run("start", "D")
    terminal.shows("ROUTES OF D", r" F +3 +E +no route$")
    terminal.tmux("send-keys", "q")
    terminal.shows("restored after 0", without="ROUTERS")


def test_says_why_the_lab_has_not_settled(lab, terminal):
    lab.up(network("A B", dead="10m"))
    terminal.start()
    terminal.shows("settled")
    lab.run("pause", "B")
    terminal.shows("settling .* A has not yet noticed the loss of B", "B +paused")
    lab.run("resume", "B")
    terminal.shows("settled", without="paused")
    terminal.tmux("send-keys", "C-c")
    terminal.shows("restored after 130")


def test_follows_the_size_of_the_window(lab, terminal):
    lab.up(network(*(f"hub 東京{n}" for n in range(1, 31))))
    terminal.start("hub")
    terminal.shows("1-14 of 30", "東京14 +1 +東京14$")
    terminal.tmux("send-keys", "NPage", "NPage")
    terminal.shows("17-30 of 30", "東京30 +1 +東京30$")
    for columns, lines, rows in (50, 12, "17-20 of 30"), (140, 60, "東京1 +1 +東京1$"):
        terminal.resize(columns, lines)
        terminal.shows(rows, rf"\A(.*\n){{{lines - 1}}}q quit", rf"^[─q]{{{columns}}}$")
        terminal.resize(12, 3)
        terminal.shows("too small")
    terminal.resize(30, 8)
    terminal.shows("> hub", "EVENTS")
    lab.run("down")
    terminal.shows("the lab was taken down", "restored after 0")


def test_refuses_what_it_cannot_draw_on(lab, terminal):
    lab.up(network("A B"))
    assert "ctl events" in lab.run("watch", status=2).stderr
    assert 'no router "Q"' in lab.run("watch", "Q", status=2).stderr
    terminal.start(before="TERM=dumb")
    terminal.shows("cannot draw on this terminal", "restored after 2")


def test_follows_an_empty_lab_as_it_is_built(lab, terminal):
    lab.run("up")
    terminal.start()
    terminal.shows("the lab has no routers")
    lab.run("add", "router", "A")
    terminal.shows("1 of 1 running", "ROUTES OF A")
    lab.run("remove", "router", "A")
    terminal.shows("the lab has no routers", without="ROUTES")
    lab.run("down")
    terminal.shows("restored after 0")
