"""Runs the commands of docs/labs and holds their output to what the pages show."""
import re
import shlex
import subprocess
from xml.etree import ElementTree

import pytest

from harness import CTL, ROOT

LABS = ROOT / "docs" / "labs"
PAGES = sorted(path.name for path in LABS.glob("*.md") if path.name != "README.md")


def transcript(page):
    """(command, output) for each "$ " line of the console blocks, (None, code) for Python ones."""
    for kind, text in re.findall(r"```(console|python)\n(.*?)```", (LABS / page).read_text(), re.S):
        yield from ([(None, text)] if kind == "python"
                    else re.findall(r"^\$ ctl (.*)\n((?:(?!\$ ).*\n)*)", text, re.M))


def replace_class(starter, code):
    text = starter.read_text()
    starter.write_text(text[:text.index("class Router")] + code
                       + text[text.index("# What the handlers"):])


def plain(text):
    """Without the times and the alignment, which differ from run to run."""
    return " ".join(re.sub(r"[\d.]+ (ms|µs|us)\b", "TIME", text).split())


@pytest.mark.parametrize("page", PAGES)
def test_the_page_shows_what_happens(lab, page):
    steps = list(transcript(page))
    (lab.folder / "configs").symlink_to(ROOT / "configs")
    assert steps[-1][0] == "down"
    for command, shown in steps:
        if not command:
            replace_class(lab.folder / "router.py", shown)
            continue
        done = subprocess.run([CTL, *shlex.split(command)], env=lab.env, cwd=lab.folder, text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=240)
        pattern = ".*".join(re.escape(part.strip()) for part in plain(shown).split("..."))
        assert done.returncode in (0, 1) and re.fullmatch(pattern, plain(done.stdout)), (
            f"ctl {command}\n{done.stdout}")


@pytest.mark.parametrize("page", PAGES)
def test_the_page_has_questions_and_a_diagram_of_its_network(lab, page):
    text = (LABS / page).read_text()
    diagrams = re.findall(r"\]\(images/([a-z-]+)\.svg\)", text)
    assert diagrams and "\n## Question" in text
    for name in diagrams:
        labels = {*ElementTree.parse(LABS / "images" / f"{name}.svg").getroot().itertext()}
        nodes = lab.json("convert", ROOT / "configs" / f"{name}.json")["nodes"]
        assert {node["id"] for node in nodes} <= labels


def test_the_index_lists_every_page():
    assert sorted(re.findall(r"\]\(([a-z-]+\.md)\)", (LABS / "README.md").read_text())) == PAGES


def test_the_manual_lists_every_setting():
    keys = re.findall(r"\{FIELD\((\w+),", (ROOT / "common/network/settings.c").read_text())
    rows = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs" / "routing.md").read_text(), re.M)
    assert len(keys) > 20 and set(keys) <= set(rows)
