"""The benchmark's figures are worth only as much as its judge and its clean-up."""
import importlib.util
import os
import signal
import subprocess
import sys
from pathlib import Path

from harness import BUILD, ROOT, until

BENCH = ROOT / "tests/bench"


def square():
    spec = importlib.util.spec_from_file_location("bench_graph", BENCH / "graph.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.Graph(tuple("ABCD"), ((0, 1), (0, 3), (1, 2), (2, 3)))


def square_tables():
    return {router: {(router + step) % 4: frozenset({(router + hop) % 4})
                     for step, hop in ((1, 1), (2, 1), (3, 3))} for router in range(4)}


def test_judge_accepts_any_choice_of_shortest_paths():
    tables = square_tables()
    tables[0][2] = frozenset({1, 3})
    assert square().wrong_routes(tables) == set()


def test_judge_finds_a_detour_and_a_missing_route():
    tables = square_tables()
    tables[0][1] = frozenset({1, 3})
    del tables[2][0]
    assert square().wrong_routes(tables) == {(0, 1), (2, 0)}


def test_judge_finds_routes_to_and_through_a_dead_router():
    assert square().without_router(1).wrong_routes(square_tables()) == {
        (0, 1), (2, 1), (3, 1), (0, 2)}


def test_busiest_link_and_router_are_at_the_waist():
    graph = type(square())(tuple("ABCDEFG"), ((0, 2), (1, 2), (2, 3), (3, 4), (3, 5), (3, 6)))
    assert graph.busiest == ((2, 3), 3)


def bench_command(lab, *words):
    ring = lab.folder / "ring.json"
    ring.write_text(lab.run("generate", "ring", 5).stdout)
    return [sys.executable, "-B", BENCH / "bench.py", "--build", BUILD, "--networks", ring,
            "--protocols", "ls", "--peers", "--runs", "1", *words]


def test_convergence_prints_a_row_of_figures(lab):
    done = subprocess.run(bench_command(lab, "convergence"), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    row = next(line for line in done.stdout.splitlines() if line.startswith("| `ls` |"))
    assert all(float(cell.split()[0].replace(",", "")) > 0 for cell in row.split("|")[2:-1])


def routers_under(folder):
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if (process / "comm").read_text() == "routerd\n" and \
                    os.fsencode(folder) in (process / "environ").read_bytes():
                found.append(process.name)
        except OSError:
            continue
    return found


def test_an_interrupted_run_leaves_nothing(lab):
    runtime = lab.folder / "run"
    runtime.mkdir()
    lab.env["XDG_RUNTIME_DIR"] = str(runtime)
    bench = lab.spawn(*bench_command(lab, "scale"), stdout=subprocess.DEVNULL)
    until(lambda: len(routers_under(runtime)) == 5, "the benchmark's routers")
    bench.send_signal(signal.SIGINT)
    assert bench.wait() == 130
    assert routers_under(runtime) == []
    assert list(runtime.iterdir()) == []
