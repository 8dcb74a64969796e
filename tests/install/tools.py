"""Running make and other tools as a user at a shell would."""
import os
import shutil
import subprocess

import pytest
from harness import BUILD, ROOT

# Without what the make that runs the tests hands down to its children.
ENV = {name: value for name, value in os.environ.items()
       if not name.startswith(("MAKE", "MFLAGS", "ROUTERD_"))}


def need(*tools, root=False):
    missing = [tool for tool in tools if not shutil.which(tool)]
    if missing or (root and os.geteuid() != 0):
        pytest.skip(f"needs {', '.join(missing) or 'root'}")


def run(*command, **options):
    """Returns what it printed; it must succeed."""
    done = subprocess.run(list(map(str, command)), text=True, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, timeout=900, **{"env": ENV, **options})
    assert done.returncode == 0, f"{command}:\n{done.stdout}"
    return done.stdout


def make(*words, **options):
    return run("make", "-s", "-C", ROOT, f"BUILD={os.path.relpath(BUILD, ROOT)}", *words, **options)
