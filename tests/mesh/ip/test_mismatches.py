"""A user's own config for a daemon that disagrees with its neighbour. Every leaf of a star has one
flaw, and is named after it."""
from daemon_labs import need_daemons
from harness import network, until

BIRD = """protocol device { }
protocol kernel { ipv4 { export where source != RTS_DEVICE; }; }
protocol direct { ipv4; interface "lo"; }
"""


def ospf(words="", area="0 {", router_id=""):
    return (router_id + BIRD + 'protocol ospf v2 { area %s interface "lo" { stub; };'
            'interface "to-*" { type ptp; cost 1; hello 1; dead 4; retransmit 2; %s }; }; }'
            % (area, words))


def rip(words):
    return (BIRD + 'protocol rip { ipv4 { export all; }; interface "to-*" { update time 1; %s }; }'
            % words)


def start(lab, links, configs, *words):
    need_daemons()
    for router, text in configs.items():
        (lab.folder / router).write_text(text)
        words += f"--daemon={router}=bird", f"--daemon-config={router}={lab.folder / router}"
    return lab.up(network(*links), *words)


def await_mismatches(lab, expected):
    def found():
        return {(*sorted(row["link"]), row["kind"])
                for row in lab.json("status").get("mismatches", [])}
    until(lambda: len(found()) >= len(expected), "the mismatches")
    assert found() == expected


def test_each_ospf_mismatch_is_named(lab):
    def keyed(password):
        return ospf(f'authentication cryptographic; password "{password}";')
    configs = {"area": ospf(area="7 {"), "stub": ospf(area="9 { stub;"), "timers": ospf("hello 2;"),
               "type": ospf("type broadcast; wait 2;"), "sound": ospf(),
               "password": ospf('authentication simple; password "sesame";'),
               "key1": keyed("one"), "key2": keyed("two"), "stub2": ospf(area="9 {"),
               "twin1": ospf(router_id="router id 1.1.1.1;"),
               "twin2": ospf(router_id="router id 1.1.1.1;")}
    links = [f"Hub {leaf}" for leaf in configs if leaf[:3] not in ("key", "stu")]
    start(lab, [*links, "key1 key2", "stub stub2", "Hub frr"], configs, "--protocol", "ospf",
          "--daemon", "frr=frr", "--no-wait")
    lab.run("link", "Hub", "frr", "down")
    lab.run("exec", "frr", "--", "ip", "link", "set", "to-Hub", "mtu", 1400)
    lab.run("link", "Hub", "frr", "up")
    await_mismatches(lab, {("Hub", "area", "area"), ("stub", "stub2", "area"),
                           ("Hub", "timers", "timers"),
                           ("Hub", "type", "network type"), ("Hub", "frr", "MTU"),
                           ("Hub", "password", "authentication"),
                           ("key1", "key2", "authentication"), ("twin1", "twin2", "router ID")})
    for command in "wait", "check":
        done = lab.run(command, status=1)
        said = done.stdout + done.stderr
        assert "timers has hello=2s dead=4s, and Hub has hello=1s dead=4s" in said
        assert "routers twin1 and twin2: router ID mismatch: both have 1.1.1.1" in said
        assert "sesame" not in said


def test_a_mismatch_comes_and_goes_with_vtysh(lab):
    start(lab, ["A B"], {}, "--protocol", "ospf", "--daemon", "B=frr", "--no-wait")
    for seconds, broken in (3, 1), (1, None):
        lab.run("exec", "B", "--", "vtysh", "-c", "configure", "-c", "interface to-A",
                "-c", f"ip ospf hello-interval {seconds}")
        assert lab.json("wait").get("mismatched_links") == broken
        lab.run("check", status=broken or 0)


def test_each_rip_mismatch_is_named(lab):
    configs = {"old": rip("version 1; mode multicast;"), "slow": rip("update time 4;"),
               "sound": rip(""), "password": rip('authentication plaintext; password "sesame";')}
    start(lab, [f"Hub {leaf}" for leaf in configs], configs, "--protocol", "ripv2",
          "--set", "update=1s", "--set", "expiry=4s", "--no-wait")
    await_mismatches(lab, {("Hub", "old", "version"), ("Hub", "slow", "timers"),
                           ("Hub", "password", "authentication")})
    lab.run("check", status=1)


def test_routes_outlast_the_standard_timers_of_a_config_of_the_users(lab):
    start(lab, ["A B"], {"B": rip("update time 30;")}, "--protocol", "ripv2", "--no-wait")
    assert lab.json("save")["settings"] == {"protocol": "ripv2", "update": "5s", "expiry": "180s"}
