import signal
import tempfile

import pytest

pytest.register_assert_rewrite("harness")


@pytest.fixture
def lab(tmp_path, request):
    from harness import Lab
    made = Lab(tmp_path, getattr(request, "param", None) == "virtual")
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


def pytest_generate_tests(metafunc):
    marks = {mark.name for mark in metafunc.definition.iter_markers()}
    if marks & {"both_hosts", "real_clock", "large"} == {"both_hosts"} \
            and "lab" in metafunc.fixturenames:
        metafunc.parametrize("lab", ["real", "virtual"], indirect=True)


def pytest_configure():
    # A shell starts background jobs with SIGINT ignored, and the programs under test would inherit
    # that and take no notice of a test's Ctrl-C.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption("--reshapings", type=int, default=25, metavar="N",
                     help="how many random additions and removals to make under each protocol")
    parser.addoption("--daemon-events", type=int, default=0, metavar="N",
                     help="how many random events to give real networks with BIRD and FRR in them")
    parser.addoption("--twin-histories", type=int, default=6, metavar="N",
                     help="how many random histories to play on both hosts")
    parser.addoption("--other-build", metavar="DIR",
                     help="programs from another compiler, which must give the same virtual runs")
    parser.addoption("--ip-histories", type=int, default=2, metavar="N",
                     help="how many random histories to give labs of attached routers and daemons")
    parser.addoption("--broken-labs", type=int, default=12, metavar="N",
                     help="in how many randomly broken labs to hold why against ping")
    parser.addoption("--all-pairs", action="store_true",
                     help="ask why for every pair of a real network, not for a few")
    parser.addoption("--histories", type=int, default=16, metavar="N",
                     help="how many random histories, with ctl killed, to hold against a model")
    parser.addoption("--first-history", type=int, default=0, metavar="SEED",
                     help="the seed of the first of those")
    parser.addoption("--one-in", type=int, default=1, metavar="N",
                     help="run only every Nth test, and the first of each file")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    by_file = {}
    for item in items:
        by_file.setdefault(item.path, []).append(item)
    items[:] = [item for tests in by_file.values() for item in tests[::config.getoption("one_in")]]
