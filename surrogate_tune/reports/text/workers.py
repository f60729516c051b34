"""How well an experiment used its workers."""

from surrogate_tune.reports.data import Data

_SHORTEST = 1.0  # seconds for each worker; below that, the share is one of starting up
_IDLE = 0.7


def busy_workers(data: Data) -> list[str]:
    usage = data.stored.usage
    if usage.workers < 2 or usage.worker_seconds < _SHORTEST * usage.workers:
        return []
    share = min(usage.busy_seconds / usage.worker_seconds, 1.0)
    sentence = f"The workers, {usage.workers} at most, were busy with calls {share:.0%} of the time."
    if share < _IDLE and not data.config.get("asynchronous") and _could_be_asynchronous(data):
        sentence += " With slow calls, `asynchronous: true` keeps them at work."
    return [sentence]


def _could_be_asynchronous(data: Data) -> bool:
    from surrogate_tune.algorithms import ALGORITHMS

    names = [entry.get("name") for entry in data.config["algorithm"]]
    simulated = any("name" not in entry for entry in data.config["problem"])
    searching = simulated and all(name and ALGORITHMS[name].plans_around_pending for name in names)
    return searching or data.tuner.plans_around_pending
