"""Fails if an include points up the layers, or if the folders within one layer form a circle.

Usage: layers.py [ROOT]
"""
import graphlib
import re
import sys
from pathlib import Path

# From the top down. Each program stands on common, and neither on the other.
LAYERS = {
    "routerd": ["", "io", "virtual", "control", "services", "routing", "forwarding", "link",
                "core"],
    "ctl": ["", "commands", "cli", "web", "experiment", "picture", "load", "judge", "lab",
            "transport", "topology", "task"],
    "common": ["lab", "network", "base"],
}


def place(path: Path) -> tuple[str, str]:
    """The tree and the layer of a file."""
    return path.parts[0], path.parts[1] if len(path.parts) > 2 else ""


def may_include(source: Path, header: Path) -> bool:
    (tree, layer), (header_tree, header_layer) = place(source), place(header)
    if tree != header_tree:
        return header_tree == "common"
    return header_layer in LAYERS[tree][LAYERS[tree].index(layer):]


def find_faults(root: Path) -> list[str]:
    faults = []
    needs: dict[Path, set[Path]] = {}
    for file in sorted(file for tree in LAYERS for file in (root / tree).rglob("*.[ch]")):
        source = file.relative_to(root)
        tree, layer = place(source)
        if layer not in LAYERS[tree]:
            faults.append(f"{source}: its folder is in no layer")
            continue
        for number, line in enumerate(file.read_text().splitlines(), 1):
            if not (include := re.match(r'\s*#\s*include\s*"(.*)"', line)):
                continue
            header = Path(include[1])
            if not may_include(source, header) or ".." in header.parts:
                faults.append(f"{source}:{number}: {header} is not in a layer below")
            elif header.parent != source.parent:
                needs.setdefault(source.parent, set()).add(header.parent)
    try:
        graphlib.TopologicalSorter(needs).prepare()
    except graphlib.CycleError as circle:
        folders = ", ".join(map(str, circle.args[1][1:]))
        faults.append(f"these folders include each other: {folders}")
    return faults


if __name__ == "__main__":
    found = find_faults(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
    sys.exit("\n".join(found) or 0)
