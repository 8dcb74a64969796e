"""make install, uninstall and deb, up to a user who runs a mesh with the checkout gone."""
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from harness import BUILD, ROOT
from tools import make, need, run

NOBODY = 65534
TOUR = """ctl examples | grep -F "$examples"; ctl up six-routers
          ctl kill D --wait; ctl check; ctl down
          "$examples/launch-mesh.sh"; ctl --version; routerd --version"""


def assert_toured(output):
    assert "6 routers and 10 links are up" in output and output.count("no loops") == 2
    assert re.search(r"^ctl (\d+\.\d+\.\d+)\nrouterd \1$", output, re.M)


def files_in(folder):
    return {str(path.relative_to(folder)): path.stat().st_mode & 0o777
            for path in folder.rglob("*") if path.is_file()}


def test_install_honours_destdir_and_uninstall_takes_only_its_own(tmp_path):
    stage = tmp_path / "a stage"
    places = f"DESTDIR={stage}", "PREFIX=/opt/mesh"
    make("install", *places, umask=0o077)
    root = stage / "opt/mesh"
    installed = files_in(root)
    assert len(installed) == len(files_in(stage))
    assert set(installed.values()) == {0o644, 0o755}
    assert {path.stat().st_mode & 0o777 for path in stage.rglob("*/")} <= {0o644, 0o755}
    assert installed.keys() >= {
        "bin/ctl", "bin/routerd", "share/man/man1/ctl.1", "share/man/man8/routerd.8",
        "share/bash-completion/completions/ctl", "share/zsh/site-functions/_ctl",
        "lib/systemd/system/routerd@.service", "lib/systemd/system/routerd.target",
        "share/systemd/user/routerd@.service", "lib/sysusers.d/routerd.conf",
        "share/routerd/routerd.lua", "share/routerd/examples/six-routers.json",
        "share/doc/routerd/docs/hosts.md"}
    assert "ExecStart=/opt/mesh/bin/routerd " in (
        root / "lib/systemd/system/routerd@.service").read_text()
    for name in installed.keys() - {"bin/ctl", "bin/routerd"}:
        assert not re.search(rb"@[A-Z]+@\W|a stage", (root / name).read_bytes()) or \
            name.startswith("share/doc"), name

    (root / "share/routerd/examples/mine.json").touch()
    make("uninstall", *places)
    assert list(files_in(root)) == ["share/routerd/examples/mine.json"]
    assert not (root / "share/doc/routerd").exists()


def test_the_links_of_the_installed_manual_lead_somewhere(prefix):
    links = [(page, target) for page in (prefix / "share/doc/routerd").rglob("*.md")
             for target in re.findall(r"\]\(([^):#]+)[#)]", page.read_text())]
    assert any(target.endswith("own_router.py") for _, target in links)
    assert [link for link in links if not (link[0].parent / link[1]).exists()] == []


@pytest.mark.parametrize("program", ["routerd", "ctl"])
def test_the_programs_are_hardened(prefix, program):
    need("readelf")
    headers = run("readelf", "-W", "--segments", "--dynamic", "--syms", prefix / "bin" / program)
    assert re.search(r"FLAGS_1.*NOW PIE", headers) and "GNU_RELRO" in headers
    assert re.search(r"GNU_STACK.* RW  ", headers) and "TEXTREL" not in headers
    # A static C library brings these with it, so look for them in code of our own.
    calls = run("readelf", "-W", "--syms", BUILD / "obj/common/base/error.o")
    assert "__stack_chk_fail" in calls and "printf_chk" in calls


@pytest.fixture
def home():
    """A folder of an unprivileged user's, and how to run as that user."""
    folder = Path(tempfile.mkdtemp(prefix="routerd-install-"))
    user = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if os.geteuid() == 0 else {}
    if user:
        os.chown(folder, NOBODY, NOBODY)
    options = {**user, "cwd": folder, "env": {
        "HOME": str(folder), "XDG_RUNTIME_DIR": str(folder),
        "PATH": f"{folder}/.local/bin:/usr/local/bin:/usr/bin:/bin"}}
    yield folder, options
    if (folder / ".local/bin/ctl").exists():
        subprocess.run(["ctl", "down"], capture_output=True, **options)
    shutil.rmtree(folder)


def test_a_user_installs_from_a_clone_and_deletes_it(home):
    """The build is also the one with link-time optimisation, and without d3."""
    need("git")
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    folder, as_user = home
    run("git", "clone", "-q", "--depth=1", f"file://{ROOT}", folder / "checkout")
    if "user" in as_user:
        run("chown", "-R", f"{NOBODY}:{NOBODY}", folder / "checkout")
    # Unoptimised only to be quick.
    run("make", "-C", "checkout", f"-j{os.cpu_count()}", "CFLAGS=-O0 -flto=auto", "D3=",
        "install", "PREFIX=~/.local", **as_user)
    shutil.rmtree(folder / "checkout")
    assert_toured(run("sh", "-ec", "mkdir elsewhere; cd elsewhere; "
                      f"examples=~/.local/share/routerd/examples; {TOUR}", **as_user))
    assert "node-d3" in run("sh", "-ec", "ctl up line; ! timeout 60 ctl web", **as_user)


@pytest.fixture(scope="module")
def package():
    need("dpkg-deb", "dpkg-shlibdeps")
    return Path(make("deb").split("built ")[-1].strip())


def test_the_package_names_d3_and_carries_its_licence(package):
    if not (BUILD / "web/d3.path").read_text().startswith("/usr/share/nodejs/"):
        pytest.skip("needs a build with Debian's node-d3")
    source = run("dpkg-query", "-W", "-f", "${source:Package} (= ${source:Version})", "node-d3")
    assert source in run("dpkg-deb", "--field", package, "Built-Using").strip().split(", ")
    assert "libraries/node-d3.copyright" in run("dpkg-deb", "--contents", package)


def test_units_run_only_our_program(prefix):
    """The package depends on nothing else."""
    programs = {program for unit in prefix.rglob("*.service")
                for program in re.findall(r"^Exec\w+=(\S+)", unit.read_text(), re.M)}
    assert programs == {f"{prefix}/bin/routerd"}


def test_the_package_installs_runs_and_goes_without_a_trace(package, tmp_path):
    """dpkg works on a throw-away overlay of this machine, in which the checkout is hidden."""
    need("unshare", "setpriv", "systemd-analyze", "systemd-sysusers", root=True)
    isolated = "unshare", "--mount", "--net", "--pid", "--fork", "--mount-proc", "sh", "-ec"
    overlay = """mount -t tmpfs -o mode=755 run /run
        for top in usr etc var; do
            mkdir /run/$top /run/$top.work
            mount -t overlay -o lowerdir=/$top,upperdir=/run/$top,workdir=/run/$top.work o /$top
        done"""
    if subprocess.run([*isolated, overlay], capture_output=True).returncode != 0:
        pytest.skip("needs the right to make namespaces and overlay mounts")
    output = run(*isolated, f"""{overlay}
        cp {package} /run/routerd.deb
        mount -t tmpfs hidden {ROOT}
        mount -t tmpfs tmp /tmp
        ip link set lo up
        dpkg --path-include='/*' --no-triggers -i /run/routerd.deb
        dpkg --verify routerd
        id routerd
        systemd-analyze verify routerd@A.service routerd.target
        setpriv --reuid {NOBODY} --regid {NOBODY} --clear-groups env -i -C /tmp PATH=/usr/bin \
            examples=/usr/share/routerd/examples sh -ec '{TOUR}'
        systemctl --root=/ enable routerd@A routerd.target
        dpkg --no-triggers --purge routerd
        echo "left: $(find /run/usr /run/etc -path '*routerd*' ! -type c)."
        """, cwd="/")
    assert_toured(output)
    assert "(routerd)" in output and output.endswith("left: .\n"), output
