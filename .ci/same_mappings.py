"""Compares the mappings on standard input, one a line, with those in the named files."""

import json
import sys
from typing import Any


def explicit(field: dict[str, Any]) -> dict[str, Any]:
    """The field with the type that the engine assumes for one that has properties."""
    if "properties" not in field:
        return field
    inner = {name: explicit(child) for name, child in field["properties"].items()}
    return {"type": "object", **field, "properties": inner}


def main() -> None:
    for path, line in zip(sys.argv[1:], sys.stdin, strict=True):
        with open(path, encoding="utf-8") as file:
            original = {"dynamic": True, **json.load(file)["mappings"]}
        if explicit(json.loads(line)) != explicit(original):
            sys.exit(f"{path}: the inferred mapping differs")
        print(f"{path}: the inferred mapping is equal")


main()
