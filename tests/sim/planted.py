"""Shows that the simulation catches bugs, by planting them one at a time.

Each bug is a replacement in a copy of one source file, which is compiled and linked in place of
the real one. `make planted` supplies the commands.
"""
import argparse
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

HISTORIES = 20000


class Bug(NamedTuple):
    story: str
    mode: str
    file: str
    right: str
    wrong: str


BUGS = [
    Bug("a restarted router ignores its own higher-numbered LSA", "ls",
        "routerd/routing/ls/flood.c", "origin_meet_own(", "if (offered->flushed) origin_meet_own("),
    Bug("a restarted router ignores a flush of its own LSA", "ls",
        "routerd/routing/ls/flood.c", "origin_meet_own(",
        "if (!offered->flushed) origin_meet_own("),
    Bug("a router does not answer a flush that crosses its fresh LSA", "ls",
        "routerd/routing/spf/lsa.c", "offered->flushed ? LSA_NEWER : LSA_OLDER", "LSA_SAME"),
    Bug("two LSAs with one number count as the same", "ls",
        "routerd/routing/spf/lsa.c", "if (lsa_same_links(offered, held))", "if (true)"),
    Bug("a change that is undone before it is acknowledged stays", "dv",
        "routerd/routing/dv/rule.c", "if (changed ||",
        "if ((changed && neighbor->channel.acknowledged == neighbor->channel.last_news) ||"),
    Bug("the last route to a dead router outlives it", "dv",
        "routerd/routing/dv/advertise.c", "cost < COST_INFINITY || offer->told_finite ||",
        "cost < COST_INFINITY ||"),
    Bug("a neighbour's state survives its restart", "dv",
        "routerd/link/neighbor.c", "    if (is_new)\n        neighbor_down(",
        "    if (is_new && !neighbor_is_up(neighbor))\n        neighbor_down("),
    Bug("a message of an old session is believed", "pv",
        "routerd/link/neighbor.c", "if (session != neighbor->peer_session)\n        return true;",
        "if (session > neighbor->peer_session)\n        return true;\n"
        "    echo = neighbor->session;"),
    Bug("a message that comes early is acted on early", "dv",
        "routerd/link/channel.c", "number != channel->received + 1",
        "number <= channel->received"),
    Bug("a dead neighbour's answer is awaited for ever", "dv",
        "routerd/routing/dv/table.c", "dv_take_answer(dv, column, destination);", "{}"),
    Bug("a router waits for the update of a neighbour that is lost", "dv",
        "routerd/routing/dv/table.c", "wave_pass(dv, column, destination);", "{}"),
    Bug("a run of destinations goes on across a gap", "dv",
        "routerd/routing/dv/runs.c", "place == run->first", "place >= run->first"),
    Bug("an AS carries transit between its peers", "policy",
        "routerd/routing/pv/policy.c", "peering->relation == RELATION_CUSTOMER",
        "peering->relation != RELATION_PROVIDER"),
    Bug("a border tells other areas what lies in a block", "areas",
        "routerd/routing/origins.c", "return !block || block->area == area;",
        "return !block || block->area == area || area == 0;"),
    Bug("a border that is cut off from an area still draws its packets", "dv",
        "routerd/routing/origins.c", "neighbor_is_up(neighbor) && ", ""),
    Bug("a prefix whose route has gone still matches", "ls",
        "routerd/forwarding/fib.c", "if (!was.via_count || !via_count)", "if (!was.via_count)"),
    Bug("a lost table is not sent again", "central",
        "routerd/routing/central/controller.c",
        "dispatch->reports_hash == hash_reports(pairs->database, dispatch)", "true"),
    Bug("a broken circuit is released in one direction only", "pv",
        "routerd/forwarding/circuit/signal.c", "leg < circuit->legs + 2", "leg == circuit->legs"),
    Bug("a link is reserved twice over", "pv",
        "routerd/forwarding/circuit/entries.c", "circuit->rate <= spare", "circuit->rate <= rate"),
    Bug("databases that differ after the first flood pass for equal", "ls",
        "routerd/routing/startup/bootstrap.c", "if (peer->digest && peer->digest ==",
        "if (peer->digest || peer->digest =="),
    Bug("news that waited for its turn is held for ever", "dv",
        "routerd/routing/protocol.c", "!(startup_is_under_way(router) &&", "!(startup &&"),
    Bug("a repaired tree overlooks a path that ties", "ls",
        "routerd/routing/spf/spf.c", "if (spf->changed && ports", "if (false && ports"),
    Bug("a repaired tree keeps what hung on a lost link", "ls",
        "routerd/routing/spf/repair.c", "node_set_add(doubted, lsa_link(lsa, i).to);", "{}"),
    Bug("a path is sent before the one that it builds on", "pv",
        "routerd/routing/pv/update.c", "!write_entry(state, to, stem, out)", "false"),
    Bug("ctl wait overlooks messages in flight", "ls",
        "common/lab/quiet.c", "return near->received >= far->last_news;", "return true;"),
]


def build(bug: Bug, tools: argparse.Namespace, folder: Path) -> Path:
    source = Path(bug.file).read_text()
    if source.count(bug.right) != 1:
        sys.exit(f"{bug.file} no longer has `{bug.right}` once; plant this anew: {bug.story}")
    (folder / "bug.c").write_text(source.replace(bug.right, bug.wrong))
    others = [path for path in tools.objects if not path.endswith(bug.file[:-1] + "o")]
    subprocess.run([*shlex.split(tools.compiler), "-w", folder / "bug.c", *others,
                    *shlex.split(tools.libraries), "-o", folder / "sim"], check=True)
    return folder / "sim"


def first_failure(program: Path, mode: str, first: int, count: int) -> re.Match[str] | None:
    run = subprocess.run([str(program), f"--mode={mode}", f"--first={first}",
                          f"--histories={count}", "--failures=1"], capture_output=True, text=True)
    return re.search(r"FAILED \S+ (.*)\n.*--seed (\d+)", run.stdout)


def hunt(bug: Bug, tools: argparse.Namespace) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        found = first_failure(build(bug, tools, Path(folder)), bug.mode, 1, HISTORIES)
    if not found:
        print(f"MISSED in {HISTORIES} seeds: {bug.story}")
        return False
    if first_failure(tools.sim, bug.mode, int(found[2]), 1):
        print(f"seed {found[2]} fails without the bug too: {bug.story}")
        return False
    print(f"caught by seed {found[2]}: {bug.story}\n    {found[1][:92]}")
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sim", type=Path, required=True, help="the simulation without a bug")
    parser.add_argument("--compiler", required=True)
    parser.add_argument("--libraries", required=True)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("objects", nargs="+")
    tools = parser.parse_args()
    with ThreadPoolExecutor(tools.jobs) as pool:
        caught = sum(pool.map(lambda bug: hunt(bug, tools), BUGS))
    print(f"planted: {caught} passed, {len(BUGS) - caught} failed")
    return caught != len(BUGS)


if __name__ == "__main__":
    sys.exit(main())
