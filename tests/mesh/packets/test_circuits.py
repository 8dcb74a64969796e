"""Virtual circuits."""
import pytest
from data_plane import await_balance, entries, flow_state, impaired, line, start_flow
from harness import network, until
from stand_in import StandIn, ask

pytestmark = pytest.mark.both_hosts


def test_a_circuit_swaps_labels_keeps_its_path_and_leaves_nothing(lab):
    lab.up("six-routers")
    lab.run("vc", "open", "D", "E")
    circuit = lab.json("vc", "open", "A", "F")
    name = circuit["id"]
    assert circuit["path"] == list("ADEF") and circuit["setup_ms"] > 0
    assert (circuit["header_bytes"], circuit["datagram_header_bytes"]) == (4, 24)
    rows = [next(row for row in entries(lab)[router] if row["id"] == name) for router in "ADEF"]
    assert [row["in"] for row in rows] == [None, "A", "D", "E"]
    assert [row["out"] for row in rows] == ["D", "E", "F", None]
    assert [row["out_label"] for row in rows[:-1]] == [row["in_label"] for row in rows[1:]]
    assert rows[2]["in_label"] != rows[2]["out_label"]

    lab.run("cost", "D", "E", 50, "--wait")
    assert "D" not in lab.json("ping", "F", "A")["path"][:3]
    assert lab.json("ping", "A", "F", "--vc", name)["path"] == list("ADEF")
    assert lab.json("ping", "F", "A", "--vc", name)["path"] == list("FEDA")
    assert "runs between A and F" in lab.run("ping", "A", "E", "--vc", name, status=2).stderr

    lab.run("vc", "close", name)
    lab.run("vc", "close", "D:1")
    assert entries(lab) == {}
    assert "was closed" in lab.json("ping", "A", "F", "--vc", name, status=1)["error"]


def swaps(lab):
    return {router: [(row["in"], row["in_label"], row["out"], row["out_label"]) for row in rows
                     if row["in"] and row["out"]]
            for router, rows in entries(lab).items() if router.startswith("S")}


def test_each_link_gives_its_lowest_unused_label(lab):
    """The textbooks' exercise: hosts A to E on a line of switches."""
    lab.up(network("A S1", "B S1", "S1 S2", "C S2", "S2 S3", "D S3", "E S3"))
    for ends in "AD", "BC", "EA", "DC":
        lab.run("vc", "open", *ends)
    assert swaps(lab) == {
        "S1": [("A", 1, "S2", 1), ("B", 1, "S2", 2), ("S2", 3, "A", 2)],
        "S2": [("S1", 1, "S3", 1), ("S1", 2, "C", 1), ("S3", 2, "S1", 3), ("S3", 3, "C", 2)],
        "S3": [("S2", 1, "D", 1), ("E", 1, "S2", 2), ("D", 2, "S2", 3)]}
    for closed, ends, row in ("A:1", "EB", ("S3", 1, "S1", 1)), ("B:1", "BE", ("S1", 2, "S3", 4)):
        lab.run("vc", "close", closed)
        name = lab.json("vc", "open", *ends)["id"]
        assert swaps(lab)["S2"][-1] == row
        lab.run("ping", *ends, "--vc", name)


def test_a_label_that_is_used_again_gets_none_of_the_old_packets(lab):
    lab.up(line(BC={"rate": "100kbit"}))
    old = lab.json("vc", "open", "A", "C")["id"]
    flow = start_flow(lab, "A", "C", "--vc", old, "--rate", "10Mbit", "--size", 500, "--count", 25)
    until(lambda: flow_state(lab, flow)["received"])
    lab.run("vc", "close", old)
    lab.run("vc", "open", "A", "D")
    assert entries(lab)["C"][0]["in_label"] == 1
    await_balance(lab)
    assert entries(lab)["C"][0]["packets"] == 0


def test_a_circuit_takes_the_path_that_it_is_given(lab):
    lab.up("six-routers", "--stepped", "--protocol", "dv")
    circuit = lab.json("vc", "open", "A", "F", "--via", "B,D,C", "--reconnect", "--reliable")
    assert circuit["path"] == list("ABDCF")
    lab.run("link", "D", "C", "down")
    refusal = lab.json("vc", "open", "A", "F", "--via", "D,C", status=1)["error"]
    assert "link D–C is down" in refusal
    lab.run("link", "D", "C", "up")
    until(lambda: entries(lab)["A"][0].get("path") and entries(lab)["A"][0]["reconnections"])
    assert lab.json("ping", "F", "A", "--vc", circuit["id"])["path"] == list("FCDBA")
    assert "pass B twice" in lab.run("vc", "open", "A", "F", "--via", "B,D,B,C", status=2).stderr
    assert "A has no link to E" in lab.run("vc", "open", "A", "F", "--via", "E", status=2).stderr


@pytest.mark.parametrize("failure", ["kill C", "link B C down", "link C D cut", "pause B"])
def test_a_failure_breaks_the_circuit_and_tells_both_ends(lab, failure):
    lab.up(line(), "--set", "hello=250ms")
    name = lab.json("vc", "open", "A", "D", "--reliable")["id"]
    lab.run(*failure.split(), "--wait")
    assert entries(lab) == {}
    for near, far in "AD", "DA":
        assert f"circuit {name} is broken" in lab.run("logs", near).stdout
        ping = lab.json("ping", near, far, "--vc", name, status=1)
        assert ping["received"] == 0 and "lost its neighbour" in ping["error"]
    assert "nothing to close" in lab.run("vc", "close", name).stdout


def test_a_refused_setup_says_why_and_leaves_nothing(lab):
    lab.up(line())
    lab.run("route", "add", "C", "D", "--drop")
    assert "C has no route to D" in lab.json("vc", "open", "A", "D", status=1)["error"]
    lab.run("route", "add", "C", "D", "B")
    assert "loop from C back to B" in lab.json("vc", "open", "A", "D", status=1)["error"]
    assert entries(lab) == {}


def test_a_setup_without_an_answer_is_given_up(lab):
    lab.up(line(), "--set", "dead=600s")
    lab.run("pause", "C")
    refusal = lab.json("vc", "open", "A", "D", "--timeout", "200ms", status=1)
    assert "no answer within 200ms" in refusal["error"]
    lab.run("resume", "C", "--wait")
    assert entries(lab) == {}


def test_reservations_add_up_in_each_direction(lab):
    lab.up(line(BC={"rate": "10Mbit"}))
    first = lab.json("vc", "open", "A", "D", "--rate", "6Mbit")["id"]
    refusal = lab.json("vc", "open", "D", "B", "--rate", "5Mbit", status=1)["error"]
    assert "link C–B has 4Mbit of its 10Mbit free" in refusal
    lab.run("vc", "open", "A", "D", "--rate", "4Mbit")
    lab.run("vc", "close", first)
    lab.run("vc", "open", "D", "B", "--rate", "5Mbit")
    lab.run("link", "A", "B", "--rate", "5Mbit", "--one-way")
    assert "link A–B" in lab.json("vc", "open", "B", "A", "--rate", "2Mbit", status=1)["error"]


def test_a_full_link_sends_a_reservation_to_another_of_equal_cost(lab):
    rate = {"rate": "1Mbit"}
    lab.up(impaired(network("A B", "A C", "B D", "C D"), AB=rate, AC=rate))
    middles = {lab.json("vc", "open", "A", "D", "--rate", "1Mbit")["path"][1] for _ in range(2)}
    assert middles == {"B", "C"}
    lab.run("vc", "open", "A", "D", "--rate", "1Mbit", status=1)


@pytest.mark.parametrize("protocol", ["ls", "dv"])
def test_a_circuit_reconnects_under_its_name(lab, protocol):
    lab.up("six-routers", "--protocol", protocol)
    # It reconnects while routing settles and keeps that path, so leave only one way round E.
    for a, b in "AB", "AC", "BC":
        lab.run("link", a, b, "down", "--wait")
    name = lab.json("vc", "open", "A", "F", "--reconnect")["id"]
    flow = start_flow(lab, "A", "F", "--vc", name, "--rate", "500kbit")
    lab.run("kill", "E", "--wait")
    assert lab.json("ping", "A", "F", "--vc", name)["path"] == list("ADCF")
    before = flow_state(lab, flow)["received"]
    until(lambda: flow_state(lab, flow)["received"] > before)
    lab.run("traffic", "--stop", flow)

    lab.run("kill", "F", "--wait")
    assert entries(lab)["A"][0]["state"] == "reconnecting"
    lab.run("start", "F", "--wait")
    until(lambda: entries(lab)["A"][0]["state"] == "open")
    lab.run("ping", "F", "A", "--vc", name)
    lab.run("vc", "close", name)
    assert entries(lab) == {}


def test_a_flow_ends_when_its_circuit_breaks(lab):
    lab.up(line())
    flow = start_flow(lab, "A", "D", "--vc", lab.json("vc", "open", "A", "D")["id"],
                      "--rate", "1Mbit")
    lab.run("link", "B", "C", "down")
    assert "is broken" in lab.json("traffic", "--collect", flow, status=1)["error"]


def test_circuits_need_no_steps(lab):
    lab.up("six-routers", "--stepped", "--protocol", "dv")
    lab.run("step", 6)
    name = lab.json("vc", "open", "A", "F")["id"]
    assert lab.json("ping", "A", "F", "--vc", name)["path"] == list("ADEF")
    lab.run("vc", "close", name)
    assert entries(lab) == {}


def test_a_reliable_circuit_repairs_link_loss(lab):
    lab.up(line())
    name = lab.json("vc", "open", "A", "D", "--reliable")["id"]
    lab.run("link", "B", "C", "--loss", "10%", "--jitter", "1ms")
    flow = lab.json("traffic", "D", "A", "--vc", name, "--count", 1000)
    assert (flow["received"], flow["reordered"], flow["duplicates"]) == (1000, 0, 0)
    assert await_balance(lab)["circuit_retransmissions"] >= 50


@pytest.mark.real_clock
def test_a_neighbour_can_have_only_so_many_buffers_set_aside(lab):
    with StandIn(lab) as other:
        other.meet()
        for call in range(1, 71):
            other.tell({"type": "circuit_setup", "id": "X:1", "call": call, "destination": "A",
                        "label": call, "path": ["X"], "reliable": True})
        assert len(ask(lab, "A", request="circuits")) == 64
        assert other.counter("circuits_refused") == 6
        other.send(other.datagram("goodbye"))
        until(lambda: ask(lab, "A", request="circuits") == [])


def test_lowering_a_rate_says_that_it_breaks_reservations(lab):
    lab.up({"links": [{"source": "A", "target": "B", "rate": "10Mbit"}]})
    for ends in "AB", "BA":
        lab.run("vc", "open", *ends, "--rate", "3Mbit")
    assert lab.run("link", "A", "B", "--rate", "6Mbit").stderr == ""
    assert "have reserved 6Mbit" in lab.run("link", "A", "B", "--rate", "5Mbit").stderr
