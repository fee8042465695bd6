"""The three-station benchmark of parallel ranking and selection."""

from typing import Any

from linetune.problems.flowline import Flowline


def load(name: str) -> tuple[Flowline, dict[str, Any]]:
    return Flowline(int(name.removeprefix("flowline-"))), {}
