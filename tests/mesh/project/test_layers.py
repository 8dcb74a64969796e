"""The check of the layers must pass on the source, and be able to fail."""
import shutil
import subprocess
import sys

import pytest

from harness import ROOT


def check(root):
    return subprocess.run([sys.executable, ROOT / "tests/layers.py", root], text=True,
                          capture_output=True)


def test_includes_point_one_way():
    assert check(ROOT).stderr == ""


@pytest.mark.parametrize("file, header, said", [
    ("routerd/link/channel.c", "routerd/forwarding/fib.h", "routerd/link/channel.c:1: "),
    ("ctl/lab/observe/wait.c", "ctl/commands/table.h", "ctl/lab/observe/wait.c:1: "),
    ("ctl/lab/observe/wait.c", "routerd/core/router.h", "not in a layer below"),
    ("common/base/text.c", "common/network/names.h", "not in a layer below"),
    ("routerd/routing/spf/spf.c", "routerd/routing/central/central.h", "include each other")])
def test_a_planted_include_is_found(tmp_path, file, header, said):
    for tree in "common", "routerd", "ctl":
        shutil.copytree(ROOT / tree, tmp_path / tree)
    (tmp_path / file).write_text(f'#include "{header}"\n' + (ROOT / file).read_text())
    done = check(tmp_path)
    assert done.returncode == 1 and said in done.stderr
