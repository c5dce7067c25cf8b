"""Lists the entry points that lack an example, and the fallible functions that do not say how they fail.

Usage: documented.py RUSTDOC_JSON...

An entry point is a module, a free function, a constructor named `new`, a method of one of
ENTRY_TYPES, or a function that is awaited. A method that is named after another, with an ending
such as `_with`, shares that one's example.
"""

import json
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ENTRY_TYPES = {"AnyDocument", "Client", "Document", "Field", "Projection", "Query", "Search", "TestClient"}
SHARED_ENDING = "_with"

Json = dict[str, Any]


@dataclass
class Crate:
    index: dict[str, Json]
    awaited: set[int]

    def items(self, ids: list[int]) -> Iterator[Json]:
        return (self.index[str(one)] for one in ids if str(one) in self.index)

    def members(self) -> Iterator[tuple[str, Json]]:
        """Each item, with the name of its type or trait if it has one."""
        for item in self.index.values():
            ((kind, inner),) = item["inner"].items()
            if item["crate_id"] != 0:
                continue
            if kind == "impl" and inner["trait"] is None:
                owner = inner["for"].get("resolved_path", {}).get("path", "").split("::")[-1]
                yield from ((owner or "?", member) for member in self.items(inner["items"]))
            elif kind == "trait":
                yield from ((item["name"], member) for member in self.items(inner["items"]) if is_provided(member))
            elif kind == "module":
                yield from [] if inner["is_stripped"] else [("", item)]
                free = (one for one in self.items(inner["items"]) if "function" in one["inner"])
                yield from (("", function) for function in free)

    def is_awaited(self, function: Json) -> bool:
        output = function["sig"]["output"] or {}
        is_future = "impl_trait" in output and '"Future"' in json.dumps(output)
        return bool(function["header"]["is_async"] or is_future or output.get("resolved_path", {}).get("id") in self.awaited)


def is_provided(member: Json) -> bool:
    return bool(member["inner"].get("function", {}).get("has_body"))


def load(path: Path) -> Crate:
    index = json.loads(path.read_text())["index"]
    impls = [item["inner"]["impl"] for item in index.values() if "impl" in item["inner"]]
    written = [one for one in impls if one["blanket_impl"] is None and one["trait"]]
    futures = [one for one in written if one["trait"]["path"].split("::")[-1] in ("IntoFuture", "Future")]
    return Crate(index, {one["for"]["resolved_path"]["id"] for one in futures})


def public_names(listing: Path) -> set[tuple[str, str]]:
    """The listed functions and modules, each after its type or trait if it has one."""
    names = set()
    for line in listing.read_text().splitlines():
        while (shorter := re.sub(r"<[^<>]*>", "", line.replace("->", ""))) != line:
            line = shorter
        if found := re.match(r"pub (?:const |async )*(?:fn|mod) ([\w:]+)", line):
            *_, parent, name = ["", *found[1].split("::")]
            names.add((parent if parent[:1].isupper() else "", name))
    return names


def needs(crate: Crate, owner: str, item: Json) -> tuple[bool, bool]:
    """Whether it needs an example, and whether it needs a section on errors."""
    function = item["inner"].get("function")
    if function is None:
        return "module" in item["inner"], False
    returned = (function["sig"]["output"] or {}).get("resolved_path", {}).get("path", "").split("::")[-1]
    is_setter = returned == owner and [name for name, _ in function["sig"]["inputs"][:1]] == ["self"]
    is_awaited = crate.is_awaited(function) and not is_setter
    is_entry = not owner or owner in ENTRY_TYPES or item["name"] == "new" or is_awaited
    is_fallible = returned == "Result" or is_awaited and function["sig"]["output"] is not None
    return is_entry and not item["name"].endswith(SHARED_ENDING), is_fallible


def main() -> int:
    faults = []
    examples = errors = 0
    for path in map(Path, sys.argv[1:]):
        crate, public = load(path), public_names(Path(__file__).with_name(f"{path.stem}.txt"))
        for owner, item in crate.members():
            # The JSON also has items that only the derives' output can name.
            if (owner, item["name"]) not in public:
                continue
            docs, (needs_example, needs_errors) = item["docs"] or "", needs(crate, owner, item)
            if item["span"]["filename"].endswith("/guide.rs"):
                continue
            examples, errors = examples + needs_example, errors + needs_errors
            place = f"{item['span']['filename']}:{item['span']['begin'][0]}: {owner}::{item['name']}"
            if needs_example and "```" not in docs:
                faults.append(f"{place} needs an example")
            if needs_errors and "# Errors" not in docs:
                faults.append(f"{place} needs `# Errors`")
    print(*sorted(set(faults)), f"{examples} entry points, {errors} fallible functions", sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
