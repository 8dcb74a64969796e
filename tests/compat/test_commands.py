"""Every release's commands, options, exit statuses and JSON keys are still there."""
import pytest
from harness import CTL, ROUTERD
from sessions import SESSIONS, options, play
from stored import keys_of, lost_values, read, stored


@pytest.mark.parametrize("session", SESSIONS)
def test_exit_statuses_and_json_keys(lab, session):
    printed = dict(play(lab, session))
    lines = [(line, keys) for path in stored("keys.json") for line, keys in read(path).items()
             if line.startswith(session)]
    assert lines
    for line, keys in lines:
        assert not set(keys) - printed[line], line


def test_commands_and_options():
    offered = options(CTL, ROUTERD)
    for path in stored("options.json"):
        for command, names in read(path).items():
            assert not set(names) - offered[command], command


def test_the_comparisons_see_a_loss_and_allow_an_addition():
    was = {"rows": [{"cost": 1, "via": ["B"]}]}
    assert not keys_of(was) - keys_of({"rows": [{"cost": 2.5, "via": ["C", "D"], "backup": "E"}]})
    assert keys_of(was) - keys_of({"rows": [{"cost": 1, "next": ["B"]}]})
    assert keys_of(was) - keys_of({"rows": [{"cost": "1", "via": ["B"]}]})
    assert not lost_values(was, {**was, "more": 1})
    assert lost_values(was, {"rows": [{"cost": 2, "via": ["B"]}]})
