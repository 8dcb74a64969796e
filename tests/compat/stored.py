"""The files of earlier releases, a folder for each, and how to compare JSON with theirs."""
import json
from pathlib import Path
from typing import Any, Iterator

RELEASES = Path(__file__).parent / "releases"
FIRST = RELEASES / "1-65128ab"

# Stands for the folder in which a file was made.
PLACEHOLDER = "/FOLDER"


def stored(pattern: str) -> list[Path]:
    paths = sorted(RELEASES.glob(f"*/{pattern}"))
    assert paths, pattern
    return paths


def short(path: Path) -> str:
    return str(path.relative_to(RELEASES))


def read(path: Path) -> Any:
    return json.loads(path.read_text())


def leaves(value: Any, path: tuple[Any, ...] = ()) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """(path, value) for every scalar of a JSON value, and (path, type) for every container."""
    if isinstance(value, (dict, list)):
        yield path, type(value)
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))
    else:
        yield path, value


def lost_values(old: Any, new: Any) -> set[Any]:
    """What the old JSON has and the new has not. The new may have more."""
    return set(leaves(old)) - set(leaves(new))


def keys_of(value: Any) -> set[str]:
    """Each key with its value's type, as in "rows/*/cost float". A list's items count as one."""
    def kind(leaf: Any) -> type:
        return leaf if isinstance(leaf, type) else float if type(leaf) is int else type(leaf)
    return {"/".join("*" if isinstance(key, int) else key for key in path)
            + " " + kind(leaf).__name__ for path, leaf in leaves(value) if path}
