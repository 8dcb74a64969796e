"""What people type and other programs write is taken, or refused with the way to do it."""
import json
import shlex
import subprocess

import pytest

from harness import CONFIGS, ROUTERD, network

LINE = CONFIGS / "line.json"


def refusal(lab, line):
    return lab.run(*shlex.split(line), status=2).stderr


def test_a_guess_leads_to_a_command_that_works(lab):
    lab.up(network("A B", "B C", "A C"))
    for typed, meant in {
            "routes A": "show routes A", "Table": "show routes", "show ip route A": "show routes A",
            "neighbours B": "show neighbors B", "show database": "show lsdb", "ps": "status",
            "vc list": "show circuits", "route show A": "route list A", "pingall": "ping --all",
            "traceroute A C": "trace A C", "dijkstra A": "explain dijkstra A", "verify": "check",
            "link down A B": "link A B down", "version": "--version", "stop C": "kill C",
            "restart C": "start C", "down B": "kill B", "stop": "down"}.items():
        assert f'did you mean "ctl {meant}"?' in refusal(lab, typed)
        lab.run(*meant.split())
    assert 'did you mean "ctl up FILE"?' in refusal(lab, "start")


def test_a_guessed_option_leads_to_the_right_one(lab):
    for typed, meant in {
            "ping A B -c 1": "--count", "logs -n 5": "--lines", "link A B --bw 1Mbit": "--rate",
            "link A B --latency 1ms": "--delay", "up x -p dv": "--protocol", "-v": "--version",
            "up x --proto dv": "--protocol", "ping A B --ttl 3": "--hop-limit"}.items():
        assert f'did you mean "{meant}"?' in refusal(lab, typed)
    assert "go after the command" in refusal(lab, "--wait kill A")


def test_keywords_take_any_letter_case(lab):
    assert lab.up(network("A B", "B C", "A C"), "--protocol", "DV")["protocol"] == "dv"
    assert lab.json("show", "Routes") == lab.json("show", "routes")
    assert lab.json("explain", "Dijkstra", "A")["algorithm"] == "dijkstra"
    assert lab.json("explain", "Bellman_Ford", "A")["algorithm"] == "bellman-ford"
    assert {len(case["failed"]) for case in lab.json("sweep", "LINKS")["cases"]} == {2}
    assert lab.json("vc", "Open", "A", "C")["path"] == ["A", "C"]
    assert lab.json("ping", "A", "C", "--mode", "Flood", "--count", "1.0")["received"] == 1
    lab.run("link", "A", "B", "DOWN", "--wait")
    saved = json.loads((lab.labs / "default/A.json").read_text())
    assert saved["neighbors"]["B"]["state"] == "down"
    lab.run("route", "ADD", "A", "B", "C")
    assert lab.json("route", "list")["fixed_routes"]["A"] == {"B": ["C"]}


@pytest.mark.parametrize("typed, key, value", [
    ("protocol=Distance-Vector", "protocol", "dv"), ("protocol=link_state", "protocol", "ls"),
    ("ecmp=false", "ecmp", "off"), ("carrier=Yes", "carrier", "on"),
    ("horizon=poisoned-reverse", "horizon", "poison"), ("hello=20msec", "hello", "20msec")])
def test_settings_by_their_other_names(lab, typed, key, value):
    assert lab.json("convert", LINE, "--set", typed)["settings"] == {key: value}


@pytest.mark.parametrize("words, message", [
    ("--rate 10MBps", '"10MBps" counts bytes'), ("--rate 1MB/s", '"1MB/s" counts bytes'),
    ("--delay 3days", '"3days" has an unknown unit'), ("--queue 1.5", "not a whole number"),
    ("--queue 1.000", "not a whole number")])
def test_a_figure_is_never_misread(lab, words, message):
    assert message in refusal(lab, f"generate line 2 {words}")


def test_several_settings_in_one_are_explained(lab):
    assert "give each its own --set" in refusal(lab, f"convert {LINE} --set hello=1s,dead=4s")


def test_a_config_as_other_languages_write_it(lab):
    path = lab.folder / "A.json"
    path.write_text(json.dumps({
        "version": 1.0, "name": "A", "listen": "127.0.0.1:7001", "as": 10.0, "routes": None,
        "lies": [], "key_file": None, "hosts": None, "programs": None,
        "settings": {"protocol": "DV", "hop_limit": 64.0, "seed": 1e3, "hello": None},
        "neighbors": {"B": {"address": "127.0.0.1:7002", "cost": None, "queue": 50.0, "area": 0.0,
                            "relation": None, "state": "Up"}}}))
    done = subprocess.run([ROUTERD, "--check", path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_last_letter_of_a_file_is_kept(lab):
    """The converter of this encoding holds each letter back, in case an accent follows."""
    nodes = lab.json("convert", "-", "--encoding", "windows-1258",
                     stdin="Hue,Saigon\nHanoi,Saigon")["nodes"]
    assert sorted(node["id"] for node in nodes) == ["Hanoi", "Hue", "Saigon"]
