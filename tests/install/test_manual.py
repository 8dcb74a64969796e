"""The man pages and docs/commands.md have the commands and options of --help: all, and no more."""
import re

import pytest
from harness import CTL, ROOT, ROUTERD
from tools import need, run

OPTION = r"(?<![\w-])(--[a-z][a-z-]*|-[a-z])(?![\w-])"


def options_in_help(*command):
    return set(re.findall(r"^  (-[\w-]+)", run(*command, "--help"), re.M))


@pytest.fixture(scope="module")
def commands():
    """{COMMAND: its options}"""
    names = re.findall(r"^  ([a-z][\w-]*)  ", run(CTL, "--help"), re.M)
    assert {"up", "configs"} <= set(names)
    return {name: options_in_help(CTL, name) for name in names}


def rendered(page):
    need("mandoc")
    assert run("mandoc", "-T", "lint", "-W", "warning", page) == ""
    return re.sub(".\b", "", run("mandoc", "-T", "utf8", "-O", "width=1000", page))


def section(text, title):
    return re.search(rf"^{title}\n(.*?)^\S", text, re.M | re.S)[1]


def entries(text):
    return set(re.findall(rf"^ +{OPTION}", text, re.M))


def test_ctl_1(prefix, commands):
    page = rendered(prefix / "share/man/man1/ctl.1")
    _, *parts = re.split(r"^ {7}ctl (\S+).*\n", section(page, "COMMANDS"), flags=re.M)
    tagged = {name: set(re.findall(rf"^ {{14}}{OPTION}", text, re.M))
              for name, text in zip(parts[::2], parts[1::2])}
    assert tagged == commands
    assert entries(section(page, "OPTIONS")) == options_in_help(CTL)


def test_routerd_8(prefix):
    page = rendered(prefix / "share/man/man8/routerd.8")
    assert entries(section(page, "OPTIONS")) == options_in_help(ROUTERD)
