"""A lab on three machines with real networks and a real sshd."""
import pytest
from harness import BUILD
from machines import NAMES, RING, Namespaces, spread


@pytest.fixture
def site(tmp_path):
    made = Namespaces(tmp_path)
    try:
        made.open()
        yield made
    finally:
        made.close()


def named_ipv4(name, machine, number):
    return {"id": name, "host": NAMES[machine],
            "address": f"{Namespaces.ipv4(machine)}:{7000 + number}"}


def bare_ipv6(name, machine, number):
    return {"id": name, "address": f"[{Namespaces.ipv6(machine)}]:{7000 + number}"}


@pytest.mark.parametrize("node, protocol", [(named_ipv4, "ls"), (bare_ipv6, "dv")])
def test_commands_span_the_lab_with_one_login_a_host(site, node, protocol):
    site.up(spread(node, RING, protocol=protocol))
    assert site.beta.route("A", "F") == (5, ["B"])

    before = [site.logins(machine) for machine in site.machines]
    site.alpha.run("cost", "B", "C", 20, "--wait")
    after = [site.logins(machine) for machine in site.machines]
    assert [new - old for new, old in zip(after, before)] == [0, 1, 1]

    assert site.gamma.route("A", "C") == (13, ["F"])
    assert site.gamma.json("ping", "A", "C")["path"] == ["A", "F", "E", "D", "C"]
    site.beta.run("check")
    assert site.alpha.json("down") == {"stopped": 6}


def fragments(machine):
    names, values = map(str.split, machine.shell("grep ^Ip: /proc/net/snmp").splitlines())
    return (int(values[names.index("FragCreates")])
            + int(machine.shell("grep Ip6FragCreates /proc/net/snmp6").split()[1]))


@pytest.mark.large
@pytest.mark.parametrize("node, protocol", [(named_ipv4, "dv"), (bare_ipv6, "ls"),
                                            (bare_ipv6, "pv")])
def test_routing_messages_fit_the_smallest_mtu(site, node, protocol):
    """The hub's links, and any router's table, take several times what one datagram holds."""
    hub, *spokes = (f"{number:02}" + "n" * 126 for number in range(24))
    site.up(spread(node, [f"{hub} {spoke}" for spoke in spokes], protocol=protocol))
    site.alpha.run("check")
    assert [fragments(machine) for machine in site.machines] == [0, 0, 0]

    for address in site.ipv4(1), site.ipv6(1):
        before = fragments(site.alpha)
        site.alpha.shell(f"bash -c 'head -c 1260 /dev/zero >/dev/udp/{address}/9'")
        assert fragments(site.alpha) > before, "the count would not have shown a fragment"


def test_a_machine_that_is_cut_off_is_an_error(site):
    site.up(spread(named_ipv4, RING))
    site.alpha.shell(f"ip route add unreachable {site.ipv4(2)}")
    done = site.alpha.run("check", status=3)
    assert "cannot reach host gamma: ssh: connect to host 192.0.2.3 port 22" in done.stderr
    site.alpha.shell(f"ip route del unreachable {site.ipv4(2)}")
    site.alpha.settle_and_check()


def test_root_works_on_the_systems_lab_with_a_key_that_can_only_relay(site):
    """The routers run as the system unit runs them: as their own user, in /run/routerd."""
    keys = site.folder / "authorized_keys"
    keys.write_text('restrict,command="env -u ROUTERD_DIR XDG_RUNTIME_DIR=/run/user ctl relay" '
                    + keys.read_text())
    as_routerd = "setpriv --reuid 999 --regid 999 --clear-groups"
    for machine, share in zip(site.machines, site.write_shares(spread(named_ipv4, RING))):
        del machine.env["ROUTERD_DIR"]
        machine.env["XDG_RUNTIME_DIR"] = "/run/user"
        machine.shell(f"""mount -t tmpfs -o mode=755 state /var/lib
            install -d -o 999 -g 999 /run/routerd /var/lib/routerd
            install -o 999 -g 999 -m 600 -t /var/lib/routerd {share}/*
            install -D -t /run/bin {BUILD}/routerd {BUILD}/ctl
            for config in /var/lib/routerd/*.json; do
                ROUTERD_DIR=/run/routerd {as_routerd} /run/bin/routerd "$config" >/dev/null 2>&1 &
            done""")
        machine.run("wait", "--routers", 2, env={"ROUTERD_HOSTS": ""})
    alpha = site.alpha
    alpha.run("cost", "A", "B", 20, "--wait")
    assert alpha.route("B", "A") == (14, ["C"])
    assert {row["name"]: row["host"] for row in alpha.routers().values()} == dict(
        zip("ABCDEF", NAMES * 2))

    alpha.run("kill", "A")
    alpha.run("cost", "A", "B", 3)
    assert alpha.shell("stat -c %u /var/lib/routerd/A.json; grep -c 'cost.: 3' "
                       "/var/lib/routerd/A.json").split() == ["999", "1"]
    assert "systemctl start" in alpha.run("start", "A", status=2).stderr
    said = alpha.shell("setpriv --reuid 1000 --regid 1000 --clear-groups /run/bin/ctl status 2>&1 "
                       "|| echo status $?")
    assert "only root may work on it" in said and said.endswith("status 3\n")
    assert alpha.json("down") == {"stopped": 5}
