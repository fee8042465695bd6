"""Find the best design of a production system by simulation.

The names in `__all__` are the public interface. Each is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from des_models.bernoulli import BernoulliLine as BernoulliLine
    from des_models.distributions import Distribution as Distribution
    from des_models.line import Line as Line
    from des_models.line import Station as Station

__version__ = "0.1.0"

_HOMES = {
    "des_models.distributions": ["Distribution"],
    "des_models.line": ["Line", "Station"],
    "des_models.bernoulli": ["BernoulliLine"],
    "des_models.deadlock": ["Deadlock"],
    "des_models.streams": ["Streams"],
    "optimizers.spaces": ["Allocation", "Box", "Choices"],
    "optimizers.problem": ["Constraint", "ModelError", "Problem"],
    "optimizers.result": ["Result"],
    "optimizers.base": ["Optimizer", "Selection"],
    "optimizers.registry": ["register"],
    "optimizers.conformance": ["check_optimizer"],
    "linetune.api": ["optimize"],
    "linetune.backends": ["register_backend"],
    "linetune.comparison": ["compare"],
    "linetune.files": ["load_result", "read", "save", "write"],
    "linetune.planner": ["plan"],
    "linetune.problems": ["problem"],
    "linetune.problems.functions": ["from_function"],
    "linetune.problems.lines": ["buffer_allocation"],
    "linetune.questions": ["bottlenecks", "curve", "gain", "least_buffer"],
    "linetune.reports": ["report"],
    "linetune.validation": ["validate"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = [*_HOME_OF, "plots"]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("linetune.reports.plots")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'linetune' has no attribute {name!r}")
    return getattr(import_module(_HOME_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
