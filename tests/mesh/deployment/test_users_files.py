"""We destroy only what we made and nobody changed, or the regular file that an option names."""
import json
import os
import resource
import subprocess

import pytest
from harness import CTL

GRADE = ["grade", "--program", "true", "--stage", "neighbors"]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def small_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))


def keeps_stamps(folder):
    try:
        os.setxattr(folder, "user.test", b"")
    except OSError:
        return False
    return True


def test_configs_leaves_the_topology_that_has_a_routers_name(lab):
    mesh = lab.folder / "mesh"
    mesh.mkdir()
    (mesh / "edge.json").write_text('{"links": [["core", "edge", 3]]}')
    before = contents(mesh)
    refusal = lab.run("configs", mesh / "edge.json", mesh, status=2).stderr
    assert "edge.json is in the way" in refusal and contents(mesh) == before


def test_configs_keeps_a_config_that_was_edited(lab):
    mesh = lab.folder / "mesh"
    lab.run("configs", "triangle", mesh)
    edited = (mesh / "X.json").read_text().replace('"cost": 2', '"cost": 77')
    (mesh / "X.json").write_text(edited)
    assert "X.json.old" in lab.run("configs", "triangle", mesh).stderr
    assert (mesh / "X.json.old").read_text() == edited != (mesh / "X.json").read_text()
    if keeps_stamps(mesh):
        assert sorted(contents(mesh)) == ["X.json", "X.json.old", "Y.json", "Z.json"]


def test_configs_does_not_write_through_a_link(lab):
    mesh, mine = lab.folder / "mesh", lab.folder / "mine.json"
    mesh.mkdir()
    mine.write_text(text := '{"name": "X", "listen": "127.0.0.1:7001"}')
    (mesh / "X.json").symlink_to(mine)
    lab.run("configs", "triangle", mesh)
    assert mine.read_text() == text and (mesh / "X.json.old").readlink() == mine


@pytest.mark.parametrize("words", [["configs", "six-routers", "."], ["stages", "."],
                                   ["draw", "triangle", "-o", "old.svg"], ["starter", "c"]])
def test_a_full_disk_is_reported_and_changes_nothing(lab, words):
    lab.run("configs", "six-routers", mesh := lab.folder / "mesh")
    (mesh / "old.svg").write_text("<svg/>")
    before = contents(mesh)
    assert "cannot write" in lab.run(*words, cwd=mesh, preexec_fn=small_disk, status=2).stderr
    assert contents(mesh) == before


def test_marks_that_cannot_be_printed_are_reported(lab):
    with (lab.folder / "marks.csv").open("a") as marks:
        marks.truncate(1 << 20)
        done = subprocess.run(
            [CTL, *GRADE, "--csv"], env=lab.env, stdout=marks, stderr=subprocess.PIPE, text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20)))
    assert done.returncode == 2 and "cannot write the output" in done.stderr


@pytest.mark.parametrize("words, start", [(["draw", "triangle", "-o"], b"<"),
                                          ([*GRADE, "--gradescope"], b"{")])
def test_a_named_pipe_is_fed(lab, words, start):
    os.mkfifo(pipe := lab.folder / "pipe")
    (link := lab.folder / "link.svg").symlink_to("pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    lab.run(*words, link, status=None)
    assert os.read(reader, 1) == start and pipe.is_fifo() and link.is_symlink()
    os.close(reader)


def test_an_output_option_replaces_only_the_file_that_it_names(lab):
    (link := lab.folder / "link.svg").symlink_to("map.svg")
    lab.run("draw", "triangle", "-o", link)
    (picture := lab.folder / "map.svg").chmod(0o664)
    lab.run("draw", "six-routers", "-o", link, umask=0o077)
    assert link.is_symlink() and ">F<" in picture.read_text()
    assert picture.stat().st_mode & 0o777 == 0o664
    with picture.open("a") as opened:
        before = picture.read_text()
        link.unlink()
        link.symlink_to(f"/proc/self/fd/{opened.fileno()}")
        lab.run("draw", "line", "-o", link, pass_fds=[opened.fileno()])
    assert picture.read_text().startswith(before + "<")


def test_a_file_that_is_protected_stays(unprivileged_lab):
    lab = unprivileged_lab
    lab.run("draw", "-", "-o", picture := lab.folder / "map.svg", stdin="A B 1\n")
    picture.chmod(0o444)
    assert "Permission denied" in lab.run("draw", "-", "-o", picture, stdin="C D 1\n",
                                          status=2).stderr


def test_keep_does_not_write_over_a_scenario_of_yours(lab):
    (lab.folder / "neighbors.scenario").write_text("mine")
    lab.run(*GRADE, "--keep", lab.folder, status=1)
    assert (lab.folder / "neighbors.scenario.old").read_text() == "mine"
    assert json.loads((lab.folder / "neighbors.jsonl").read_text())["event"] == "start"


def test_ssh_inherits_no_login_options(lab):
    (lab.folder / "config").write_text("Host *\n ProxyCommand false\n RemoteCommand tmux\n"
                                       " ForwardAgent yes\n ForwardX11 yes\n LocalForward 1 a:2\n")
    (ssh := lab.folder / "ssh").write_text('#!/bin/sh\nexec ssh -G -F config "$@" >used\n')
    ssh.chmod(0o755)
    lab.env |= {"ROUTERD_SSH": str(ssh), "ROUTERD_HOSTS": "mock"}
    lab.run("hosts", cwd=lab.folder, status=None)
    used = dict(line.split(" ", 1) for line in (lab.folder / "used").read_text().splitlines())
    del lab.env["ROUTERD_HOSTS"]
    assert used["forwardagent"] == used["forwardx11"] == "no"
    assert not {"remotecommand", "localforward"} & set(used)
