"""The `fast` backend of a line."""

from des_models.line import Line
from des_models.run_length import RunLength
from fastpath.recursion import RecursionLine
from optimizers.problem import Model


def fast_line(line: Line, length: RunLength) -> Model:
    """The recursion where it applies, and the event kernel elsewhere."""
    if line.is_serial:
        return RecursionLine(line, length)
    from fastpath.events import EventLine

    return EventLine(line, length)
