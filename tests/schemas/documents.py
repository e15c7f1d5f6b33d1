"""Scenario documents for tests to change."""

import copy

from bbu_controller.schemas.scenario import EXAMPLE

REMOVE = object()


def example(changes=None):
    """Return the documented example, with a value set, appended or removed at each JSON pointer."""
    document = copy.deepcopy(EXAMPLE)
    for pointer, value in (changes or {}).items():
        *steps, last = (int(s) if s.isdigit() else s for s in pointer.split("/")[1:])
        parent = document
        for step in steps:
            parent = parent.setdefault(step, {}) if isinstance(parent, dict) else parent[step]
        if value is REMOVE:
            del parent[last]
        elif last == "-":
            parent.append(value)
        else:
            parent[last] = value
    return document


def task(number, **fields):
    return EXAMPLE["tasks"][0] | {"id": f"task-{number}", "ue": f"ue-{number}"} | fields


def channel(number, **form):
    return {"rrh": "rrh-1", "ue": f"ue-{number}"} | form
