import tempfile

import pytest

pytest.register_assert_rewrite("harness")


@pytest.fixture
def lab(tmp_path):
    from harness import Lab
    made = Lab(tmp_path)
    yield made
    made.close()


@pytest.fixture
def unprivileged_lab():
    from harness import Lab
    with tempfile.TemporaryDirectory() as folder:
        made = Lab(folder)
        made.drop_privileges()
        yield made
        made.close()
