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


def differences(manual, program):
    def flat(commands):
        return {*commands, *(f"{name} {option}" for name in commands for option in commands[name])}

    return ([f"undocumented: {item}" for item in sorted(flat(program) - flat(manual))]
            + [f"not in --help: {item}" for item in sorted(flat(manual) - flat(program))])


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
    assert differences(tagged, commands) == []
    assert entries(section(page, "OPTIONS")) == options_in_help(CTL)


def test_routerd_8(prefix):
    page = rendered(prefix / "share/man/man8/routerd.8")
    assert entries(section(page, "OPTIONS")) == options_in_help(ROUTERD)


def options_in(text):
    return set(re.findall(rf"`{OPTION}`", text))


def test_commands_md(commands):
    """A row may name a group of options, and a section may give all its rows the waiting ones."""
    _, conventions, *sections = (ROOT / "docs/commands.md").read_text().split("\n## ")
    table, *bullets = conventions.split("\n- **")
    groups = {bullet.split(":")[0].lower(): options_in(bullet) for bullet in bullets}
    documented = {}
    for text in sections:
        shared = groups["waiting"] if "take the waiting options" in text else set()
        for rows in re.findall(r"^\| command \|.*\n.*\n((?:\|.*\n)+)", text, re.M):
            for row in rows.splitlines():
                _, usage, _, cell, _ = re.split(r"(?<!\\)\|", row)
                options = options_in(cell).union(
                    shared, *(group for name, group in groups.items() if name in cell))
                for name in re.findall(r"`([a-z][\w-]*)[^`]*`", usage):
                    documented.setdefault(name, set()).update(options)
    assert differences(documented, commands) == []
    assert options_in(table) == options_in_help(CTL)
