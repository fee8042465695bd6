"""How often `ordinal`, at the settings of Almomani et al., ends among the best designs."""

from collections.abc import Iterator

from linetune.api import optimize
from linetune.problems import problem
from linetune.reproduction.almomani import EXPERIMENTS

RUNS = 50
# The least throughput in the top 5% and the top 3%, by Markov chain.
THRESHOLDS = {"almomani-15": 3.802573, "almomani-20": 3.997358}


def run() -> Iterator[tuple[str, str]]:
    for name, printed in EXPERIMENTS.items():
        task = problem(name)
        assert task.truth is not None
        found = [optimize(task, "ordinal", seed=s, **printed.options).design for s in range(RUNS)]
        good = (task.truth(task.space.encode(found)) >= THRESHOLDS[name] - 1e-6).sum()
        yield (
            f"ordinal on {name}: runs in the top {printed.options['top']:.0%}",
            f"{good} of {RUNS} (the paper: {printed.share_in_top:.0%})",
        )
