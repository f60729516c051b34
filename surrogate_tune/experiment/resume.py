"""Whether stored results belong to the experiment at hand, and what of them is to be made again."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from surrogate_tune.algorithms.base import Algorithm
from surrogate_tune.arrays import Bools
from surrogate_tune.config.experiment import Experiment
from surrogate_tune.core.records import Status
from surrogate_tune.errors import InputError, Key
from surrogate_tune.inputs.document import shown
from surrogate_tune.store.ledger import Ledger, Stored

log = logging.getLogger(__name__)

_FAILED = (Status.FAILED, Status.TIMEOUT)
_USER_KEYED = ("fixed", "env", "templates", "switches")
_FREE_ENTRY_KEYS = ("label", "retries", "retry_delay")
_FREE_KEYS = [
    ("folder",),
    ("threads",),
    ("record_evaluations",),
    ("validation_pairs",),
    ("budget", "first_failures"),
]


def reconcile(
    experiment: Experiment,
    setup: dict[str, Any],
    stored: Stored,
    path: Path,
    accept_code: bool,
    retry_failed: bool,
) -> Stored:
    """The results to go on from, under the new setup. Raises `InputError` if the meaning has changed."""
    if not _succeeded(stored.runs).any():
        if stored.runs.finished:
            log.info("No call in %s had succeeded, so it starts afresh.", path)
        return Stored(setup)
    old = stored.setup
    again = set(_FAILED) if retry_failed else set()
    mended: set[Key] = set()
    longer = False
    differences = list(_differences(old["config"], setup["config"], ()))
    for key, before, now in differences:
        if _never_worked(stored, key) and not _changes_variables(old, setup, key):
            mended.add(key[:2])
        elif key == ("budget", "timeout") and _grew(before, now):
            again.add(Status.TIMEOUT)
        elif key == ("budget", "evaluations") and _grew(before, now) and _continuable(experiment, stored):
            longer = True
        elif not _is_free(experiment, stored, key, before, now):
            raise experiment.error(
                key,
                f"is {shown(now)}, but {path} was made with {shown(before)}. Results of both would not "
                "be comparable: change it back, choose another file with -o, or use --overwrite",
            )
    for owner, files in setup["code"].items():
        changed = sorted({name for name, _ in files.items() ^ old["code"].get(owner, {}).items()})
        kind, _, position = owner.partition(".")
        if changed and position and _never_worked(stored, (kind, int(position))):
            mended.add((kind, int(position)))
        elif changed and (setup["variables"] != old["variables"] or not accept_code):
            raise InputError(
                f"{', '.join(changed[:10])} changed since {path} was begun. Use --accept-code "
                "to keep the stored results and go on (with --retry-failed if the change mends failures), "
                "or --overwrite to start again"
            )
    if old["versions"] != setup["versions"] and not stored.complete:
        log.warning(
            "package versions have changed since %s was begun; its numbers may not repeat exactly", path
        )
    for ledger in stored.ledgers.values():
        _reopen(ledger, stored, again, mended, longer)
    stored.complete &= not differences and old["code"] == setup["code"]
    stored.setup = setup
    return stored


def _differences(old: Any, new: Any, key: Key) -> Iterator[tuple[Key, Any, Any]]:
    if isinstance(old, dict) and isinstance(new, dict):
        if key[-1:] in (("parameters",), ("variables",)) and list(old) != list(new):
            yield key, list(old), list(new)
            return
        for name in {**old, **new}:
            # An option that a later version adds is absent from older results, and means what they did.
            if name in old or (key and key[-1] in _USER_KEYED):
                yield from _differences(old.get(name), new.get(name), (*key, name))
    elif key in (("problem",), ("algorithm",)) and len(old) == len(new):
        for position, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences(*pair, (*key, position))
    elif old != new:
        yield key, old, new


def _grew(before: float | None, now: float | None) -> bool:
    return before is not None and (now is None or now > before)


def _is_free(experiment: Experiment, stored: Stored, key: Key, before: Any, now: Any) -> bool:
    if key == ("budget", "runs"):
        return experiment.scope.runs is None or experiment.scope.runs >= stored.runs.finished
    if key[0] == "tuner" and (direction := experiment.tuner.options.extendable.get(str(key[-1]))):
        return bool(direction * (now - before) > 0)
    return key in _FREE_KEYS or (
        key[0] in ("problem", "algorithm") and len(key) == 3 and key[2] in _FREE_ENTRY_KEYS
    )


def _continuable(experiment: Experiment, stored: Stored) -> bool:
    """A run can go on if its evaluations are stored and dear, and no plan has been built on its result."""
    algorithms = [entry.options for entry in experiment.algorithms]
    built_in = [options for options in algorithms if isinstance(options, Algorithm)]
    dear = experiment.simulated or all(options.continues for options in built_in)
    plain = len(built_in) == len(algorithms) and not experiment.tuner.options.adaptive
    return dear and plain and stored.setup["recorded"]


def _changes_variables(old: dict[str, Any], new: dict[str, Any], key: Key) -> bool:
    return key[0] == "problem" and old["variables"][key[1]] != new["variables"][key[1]]


def _succeeded(ledger: Ledger) -> Bools:
    """The runs with a value, or with an evaluation that has one."""
    values = (Status.OK, Status.INFEASIBLE)
    succeeded = np.isin(ledger.status, values)
    for run, evaluations in ledger.evaluations.items():
        succeeded[run] |= np.isin(evaluations.whole().columns["status"], values).any()
    return succeeded


def _of_entry(ledger: Ledger, key: Key) -> Bools:
    return ledger.plan(f"{key[0]}s") == key[1]


def _never_worked(stored: Stored, key: Key) -> bool:
    """An entry whose every call failed holds nothing but a typo, and may be changed at will."""
    if key[0] not in ("problem", "algorithm") or len(key) < 2:
        return False
    own = _of_entry(stored.runs, key)
    return bool(np.isin(stored.runs.status[own], _FAILED).any() and not _succeeded(stored.runs)[own].any())


def _reopen(ledger: Ledger, stored: Stored, statuses: set[Status], mended: set[Key], longer: bool) -> None:
    def reopen(runs: Bools, evaluations: Sequence[Status]) -> None:
        if runs.any():
            ledger.reopen(np.flatnonzero(runs), evaluations)
            stored.complete = False

    if statuses:
        runs = np.isin(ledger.status, list(statuses))
        for run, evaluations in ledger.evaluations.items():
            runs[run] |= np.isin(evaluations.whole().columns["status"], list(statuses)).any()
        reopen(runs, list(statuses))
    for key in mended:
        reopen(_of_entry(ledger, key), _FAILED)
    if longer:
        reopen(np.ones(ledger.planned, dtype=bool), [])
