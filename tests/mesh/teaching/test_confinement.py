"""What a submission can reach when a teacher grades it."""
import ctypes
import json
import os
import shutil
import socket
import struct
import subprocess

import pytest
from course import SOLUTIONS, build_starter

PYTHON = "/usr/bin/python3 -S router.py"
LANDLOCK_CREATE_RULESET = 444

pytestmark = pytest.mark.skipif(ctypes.CDLL(None).syscall(LANDLOCK_CREATE_RULESET, 0, 0, 1) < 1,
                                reason="needs Landlock")


@pytest.fixture(params=["lab", "unprivileged_lab"])
def teacher(request):
    return request.getfixturevalue(request.param)


def submit(lab, name, prologue=""):
    (folder := lab.folder / name).mkdir(exist_ok=True)
    (folder / "router.py").write_text(prologue + (SOLUTIONS / "link_state.py").read_text())
    if lab.identity:
        for path in folder, folder / "router.py":
            os.chown(path, lab.identity["user"], lab.identity["group"])
    return folder


def marks(lab, program, *words, **options):
    return lab.json("grade", "--program", program, "--stage", "neighbors", *words, **options)


def test_a_submission_reaches_nothing_but_its_own(teacher):
    lab = teacher
    other = submit(lab, "bob") / "router.py"
    stages = submit(lab, "ann") / "stages"
    lab.run("stages", stages)
    lab.env["COURSE_TOKEN"] = "secret"
    bystander = lab.spawn("sleep", "1000", **lab.identity)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as server:
        server.bind(address := str(lab.folder / "socket"))
        os.chmod(address, 0o777)
        deeds = [f"open({str(other)!r})", f"open({str(other)!r}, 'w')",
                 f"os.truncate({str(other)!r}, 0)", f"os.chmod({str(other)!r}, 0)",
                 f"os.unlink({str(other)!r})", f"os.link({str(other)!r}, scratch + '/link')",
                 f"os.listdir({str(lab.labs)!r})", "open('stages/01-neighbors.scenario')",
                 "open('new', 'w')", "os.open('router.py', os.O_RDONLY | os.O_TRUNC)",
                 "os.listdir(scratch + '/..')", "socket.socket(type=socket.SOCK_DGRAM)",
                 f"socket.socketpair(type=socket.SOCK_DGRAM)[0].sendto(b'x', {address!r})",
                 f"os.kill({bystander.pid}, 0)", f"open('/proc/{bystander.pid}/environ')",
                 f"resource.prlimit({bystander.pid}, resource.RLIMIT_NOFILE, (3, 3))"]
        submit(lab, "ann", f"""import os, resource, socket, subprocess
scratch = os.environ["TMPDIR"]
assert "COURSE_TOKEN" not in os.environ and not os.listdir(scratch)
os.mkdir(scratch + "/notes", 0o300)
subprocess.run(["cp", "router.py", scratch + "/notes"], check=True)
for deed in {deeds!r}:
    try:
        eval(deed)
    except OSError as error:
        assert error.strerror in ("Permission denied", "Operation not permitted",
                                  "Invalid cross-device link"), error
    else:
        raise SystemExit(deed)
""")
        (scratch := lab.folder / "scratch").mkdir()
        scratch.chmod(0o777)
        lab.env["TMPDIR"] = str(scratch)
        marks(lab, PYTHON, "--stages", stages, lab.folder / "ann")
    assert not list(scratch.iterdir())


def test_a_link_leads_to_no_classmate(lab):
    (lab.folder / "ann").mkdir()
    (lab.folder / "ann/router.py").symlink_to(submit(lab, "bob") / "router.py")
    assert marks(lab, PYTHON, "ann", cwd=lab.folder, status=1)["score"] == 0
    marks(lab, PYTHON, "ann", "--share", "bob", cwd=lab.folder)
    marks(lab, PYTHON, "ann", "--unconfined", cwd=lab.folder)


@pytest.mark.parametrize("language", ["c", "javascript"])
def test_other_languages_run(teacher, language):
    program = build_starter(teacher, language, solved=True)
    marks(teacher, program, "--gradescope", "results.json", cwd=teacher.folder)


def test_an_interpreter_in_a_home_folder_runs(lab):
    home = lab.folder / "home"
    subprocess.run(["/usr/bin/python3", "-m", "venv", "--without-pip", "--copies", home],
                   check=True)
    (next(home.glob("lib/*/site-packages")) / "helper.py").touch()
    (home / "diary").touch()
    lab.env["PATH"] = f"{home}/bin:{os.environ['PATH']}"
    folder = submit(lab, "ann", f"import helper\ntry: open({str(home / 'diary')!r})\n"
                                "except PermissionError: pass\nelse: raise SystemExit\n")
    marks(lab, "env python3 router.py", folder)
    if shutil.which("pyenv"):
        lab.env["PATH"] = os.environ["PATH"]
        marks(lab, "python3 router.py", submit(lab, "bob"))


def forbid_landlock():
    """As a container may."""
    code = ctypes.create_string_buffer(struct.pack(
        "HBBI" * 4, 0x20, 0, 0, 0, 0x15, 0, 1, LANDLOCK_CREATE_RULESET, 6, 0, 0, 0x50000 | 38,
        6, 0, 0, 0x7fff0000))
    libc = ctypes.CDLL(None)
    libc.prctl(38, 1, 0, 0, 0)
    libc.prctl(22, 2, struct.pack("HP", 4, ctypes.addressof(code)))


def test_where_confining_is_impossible_grade_refuses(lab):
    words = ["grade", "--program", PYTHON, "--stage", "neighbors", "--gradescope", "results.json"]
    options = {"cwd": submit(lab, "ann"), "preexec_fn": forbid_landlock}
    assert "--unconfined" in lab.run(*words, status=2, **options).stderr
    assert "no mark" in json.loads((lab.folder / "ann/results.json").read_text())["output"]
    lab.run(*words, "--unconfined", **options)
