"""Putting the OpenAPI document as generators of clients need it. What is sent does not change."""

import json
from collections.abc import Iterator
from typing import Any


def mended(document: dict[str, Any]) -> dict[str, Any]:
    schemas = document["components"]["schemas"]
    operations = [operation for path in document["paths"].values() for operation in path.values()]
    for node in _nodes(document):
        if len(node.get("patternProperties", {})) == 1:  # few generators read these
            ((pattern, values),) = node.pop("patternProperties").items()
            node |= {
                "additionalProperties": values,
                "propertyNames": node.get("propertyNames", {}) | {"pattern": pattern},
            }
    for operation in operations:
        for response in operation["responses"].values():
            if "application/json" in response.get("content", {}):  # a generator takes the first
                response["content"] = {"application/json": None} | response["content"]
    waiting, sent = [operation.get("requestBody") for operation in operations], set[str]()
    while waiting:
        for name in {node["$ref"].rpartition("/")[2] for node in _nodes(waiting.pop()) if "$ref" in node} - sent:
            sent.add(name)
            waiting.append(schemas[name])
    # A field with a default is taken to be always there, which in a request means required.
    for field in (field for name in sorted(sent) for field in schemas[name].get("properties", {}).values()):
        if (default := field.pop("default", None)) not in (None, {}, []):
            field["description"] = ". ".join(
                filter(None, [field.get("description"), f"Default: {json.dumps(default)}"])
            )
    return document


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    if isinstance(tree, dict):
        yield tree
    for part in list(tree.values()) if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        yield from _nodes(part)
