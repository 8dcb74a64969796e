import pytest

pytest.register_assert_rewrite("harness")


@pytest.fixture
def lab(tmp_path):
    from harness import Lab
    made = Lab(tmp_path)
    yield made
    made.close()
