import pytest
from harness import Lab
from tools import make


@pytest.fixture(scope="session")
def prefix(tmp_path_factory):
    """Where this checkout has been installed."""
    folder = tmp_path_factory.mktemp("prefix")
    make("install", f"PREFIX={folder}")
    return folder


@pytest.fixture
def lab(tmp_path):
    made = Lab(tmp_path)
    yield made
    made.close()
