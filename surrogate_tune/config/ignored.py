"""Warnings for the keys of a range that the chosen tuner or algorithm ignores, or needs and lacks."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from surrogate_tune.algorithms.base import Algorithm
from surrogate_tune.config.entries import Entry
from surrogate_tune.config.schema import Config
from surrogate_tune.core.space import Range, Space
from surrogate_tune.core.space.levels import DEFAULT_LEVELS, is_cut_by_default
from surrogate_tune.core.space.spec import RangeSpec
from surrogate_tune.core.space.table import placed
from surrogate_tune.problems.base import Problem
from surrogate_tune.problems.user.variables import Variables
from surrogate_tune.tuners.base import Tuner

_ADVICE = {
    "levels": "To allow only some values, give a `step` or list them",
    "bins": "Only the tuner importance-sampling draws from bins",
    "prior": "Only the tuner importance-sampling draws by it",
    "default": "To try a design first, use the algorithm auto, or `start_from`",
    "log": "It gets the plain bounds, and chooses its own scale",
}


def ignored_keys(
    config: Config,
    parameters: Space,
    tuner: Entry[Tuner],
    algorithms: Sequence[Entry[Any]],
    problems: Sequence[Entry[Any]],
    built: Sequence[Problem],
) -> list[str]:
    warnings = [*_of_parameters(config.parameters, parameters, tuner)]
    for entry, problem in zip(problems, built, strict=True):
        if isinstance(entry.options, Variables) and entry.options.variables:
            warnings += _of_variables(entry.options.variables, problem.variables, algorithms)
    return list(dict.fromkeys(warnings))


def _of_parameters(specs: Mapping[str, RangeSpec], space: Space, tuner: Entry[Tuner]) -> Iterator[str]:
    yield from _under_any_method(specs, space)
    advice = _ADVICE | {"default": "It makes no runs to compare with the default"}
    unused = [key for key in ("levels", "bins", "prior", "default") if key not in tuner.options.range_keys]
    yield from _unused(specs, unused, f"the tuner {tuner.name}", advice)
    if "levels" not in unused:
        yield from _cut_by_default(space, tuner.label, draws_from_bins="bins" not in unused)


def _cut_by_default(space: Space, tuner: str, draws_from_bins: bool) -> Iterator[str]:
    names = [r.name for r in space.ranges if not (r.bins and draws_from_bins) and is_cut_by_default(r)]
    if names:
        where = "" if draws_from_bins else "under importance-sampling "
        yield (
            f"the tuner {tuner} tries only {DEFAULT_LEVELS} points of {', '.join(names)}, and nothing "
            f"between them. Give `levels` to choose how many, or {where}`bins` to draw from the whole range"
        )


def _of_variables(
    specs: Mapping[str, RangeSpec], space: Space, algorithms: Sequence[Entry[Any]]
) -> Iterator[str]:
    yield from _under_any_method(specs, space)
    for entry in algorithms:
        unused = ["levels", "bins", "prior"]
        if not isinstance(entry.options, Algorithm):
            unused += ["default", "log"]
        elif entry.options.starts_at_defaults:
            yield from _unusable_defaults(space)
        else:
            unused.append("default")
        yield from _unused(specs, unused, f"the algorithm {entry.label}", _ADVICE)


def _unused(
    specs: Mapping[str, RangeSpec], keys: Collection[str], method: str, advice: Mapping[str, str]
) -> Iterator[str]:
    for key in keys:
        if names := [name for name, spec in specs.items() if spec.gives(key)]:
            yield f"`{key}` of {', '.join(names)} is ignored by {method}. {advice[key]}"


def _unusable_defaults(space: Space) -> Iterator[str]:
    lacking = [range_.name for range_ in space.ranges if not range_.has_default and not range_.held]
    if not any(range_.has_default for range_ in space.ranges):
        return
    if lacking:
        yield f"`default` is ignored unless every variable has one; there is none for {', '.join(lacking)}"
        return
    design, obeys_rules = space.conform(space.default_codes[None])
    if not (obeys_rules[0] and placed(design, space)[1][0]):
        yield "`default` is ignored, as the variables' defaults break a rule or are not among their values"


def _under_any_method(specs: Mapping[str, RangeSpec], space: Space) -> Iterator[str]:
    for range_ in space.ranges:
        spec, name = specs[range_.name], range_.name
        if spec.gives("default") and not range_.has_default:
            yield f"`default: null` of {name} is ignored, as null is not among its values"
        if _is_mistyped(range_, spec.type):
            yield f"`type: {spec.type}` of {name} is ignored: listed values are passed as they are written"


def _is_mistyped(range_: Range, written: str | None) -> bool:
    wanted = {"int": int, "integer": int, "real": float, "float": float}.get(written or "")
    return wanted is not None and any(type(value) is not wanted for value in range_.values)
