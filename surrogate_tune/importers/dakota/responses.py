"""Dakota's responses as outputs and a goal."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from surrogate_tune.core.goal import MEASURED, RETURNED_CONSTRAINT
from surrogate_tune.core.goals import MOST_OBJECTIVES
from surrogate_tune.core.space.syntax import quoted
from surrogate_tune.importers.dakota.experiments import read_experiments
from surrogate_tune.importers.dakota.parser import Keyword
from surrogate_tune.importers.dakota.study import Study
from surrogate_tune.importers.dakota.variables import UNBOUNDED, weighted_sum
from surrogate_tune.importers.notes import Notes
from surrogate_tune.inputs.numbers import spell
from surrogate_tune.inputs.yaml_writer import Entry

_INEQUALITIES, _EQUALITIES = "nonlinear_inequality_constraints", "nonlinear_equality_constraints"
_PREFIXES = {
    "objective_functions": "obj_fn",
    "calibration_terms": "least_sq_term",
    "response_functions": "response_fn",
}
_BAND = 1e-3  # about an equality's target, relative to it or to 1; arbitrary, so the warning states it


class Responses(NamedTuple):
    names: list[str]
    metadata: list[str]
    outputs: dict[str, Any]
    goal: tuple[Entry, ...]


def read_responses(study: Study, variables: list[str], notes: Notes) -> Responses:
    block = study.responses
    kinds = [kind for kind in _PREFIXES if block.has(kind)]
    if len(kinds) != 1 or not block.size(kinds[0]):
        raise block.error(f"needs one of {', '.join(_PREFIXES)}, with a count above 0")
    kind = kinds[0]
    counts = [block.size(key) for key in (kind, _INEQUALITIES, _EQUALITIES)]
    names = block.texts("descriptors", sum(counts)) or _default_names(kind, counts)
    metadata = block.texts("metadata")
    for name in (*names, *metadata):
        if [*names, *metadata].count(name) > 1 or name.split() != [name] or "`" in name:
            raise block.error(f"has the descriptor '{name}', which should be one word, and unique")
    primary, constrained = names[: counts[0]], names[counts[0] :]
    # Unless it is declared, such a name would mean the variable, or what we measure.
    outputs: dict[str, Any] = {name: {} for name in names if name in (*MEASURED, *variables)}

    if kind == "calibration_terms":
        wanted = [Entry("match", _matches(study, primary, outputs, notes))]
    elif study.is_sampling:
        remark = "Sampling has no objective. This only says which design the reports call the best."
        wanted = [
            Entry("maximize" if _maximized(block, counts[0])[0] else "minimize", quoted(primary[0]), remark)
        ]
    elif kind == "objective_functions":
        wanted = _objectives(study, primary, notes)
    else:
        raise block.children[kind].error(
            f"give {study.method_name} nothing to optimise; use objective_functions"
        )
    limits = dict(_inequalities(block, constrained[: counts[1]]))
    limits |= _equalities(study, constrained[counts[1] :], notes)

    in_goal = [*(primary[:1] if study.is_sampling else primary), *limits]
    for name in (*names, *metadata):
        if RETURNED_CONSTRAINT.fullmatch(name) and name not in in_goal:
            notes.differs(block.line, f"an output named {name} counts as a constraint, met when at most 0")
    for key in ("analytic_gradients", "mixed_gradients", "analytic_hessians", "mixed_hessians"):
        if block.has(key):
            notes.differs(
                block.children[key].line, f"{key} are not used: the driver is asked for values alone"
            )
    return Responses(names, metadata, outputs, (*wanted, Entry("subject_to", list(limits.values()))))


def _default_names(kind: str, counts: list[int]) -> list[str]:
    prefixes = (_PREFIXES[kind], "nln_ineq_con", "nln_eq_con")
    return [f"{prefix}_{n + 1}" for prefix, count in zip(prefixes, counts, strict=True) for n in range(count)]


def _for_each(block: Keyword, key: str, values: list[Any], count: int) -> list[Any]:
    """One value may stand for all."""
    if len(values) not in (0, 1, count):
        raise block.children[key].error(f"has {len(values)} values, but should have 1 or {count}")
    return values * count if len(values) == 1 else values


def _maximized(block: Keyword, count: int) -> list[bool]:
    senses = [sense.lower() for sense in _for_each(block, "sense", block.texts("sense"), count)]
    for sense in senses:
        if not sense.startswith(("min", "max")):
            raise block.children["sense"].error(f"is '{sense}', but should be 'minimize' or 'maximize'")
    return [sense.startswith("max") for sense in senses] or [False] * count


def _scales(study: Study, count: int, is_summed: bool, notes: Notes) -> list[float]:
    """What Dakota divides the primary responses by. Other scales do not move the optimum."""
    block = study.responses
    scales = _for_each(block, "primary_scales", block.numbers("primary_scales"), count)
    types = _for_each(block, "primary_scale_types", block.texts("primary_scale_types"), count)
    if not study.method.has("scaling"):
        if scales or types:
            notes.warn(
                block.line, "the scales have no effect, as in Dakota, since the method lacks `scaling`"
            )
        return [1.0] * count
    if 0 in scales:
        raise block.children["primary_scales"].error("should not be 0")
    for type_ in types:
        if type_ not in ("value", "none") and (is_summed or type_ != "log"):
            raise block.children["primary_scale_types"].error(
                f"'{type_}' does not translate in a sum of responses"
            )
    pairs = zip(scales or [1.0] * count, types or ["value"] * count, strict=True)
    return [1.0 if type_ == "none" else scale for scale, type_ in pairs]


def _objectives(study: Study, names: list[str], notes: Notes) -> list[Entry]:
    block, count = study.responses, len(names)
    weights = block.numbers("weights", count)
    if weights and study.method_name == "moga":
        notes.differs(
            block.children["weights"].line, "weights are not used, since moga seeks the whole trade-off"
        )
        weights = []
    scales = _scales(study, count, bool(weights) and count > 1, notes)
    factors = [
        (-weight if maximized else weight) / scale
        for weight, maximized, scale in zip(
            weights or [1.0] * count, _maximized(block, count), scales, strict=True
        )
    ]
    if not any(factors):
        raise block.children["weights"].error("are all 0")
    if weights and count > 1:
        return [
            Entry("minimize", weighted_sum(factors, names), "The objectives, with their weights and senses.")
        ]
    if count > MOST_OBJECTIVES:
        raise block.children["objective_functions"].error(
            f"are {count}, but a trade-off has at most {MOST_OBJECTIVES}; give them weights"
        )
    if count > 1 and study.method_name != "moga":
        notes.differs(
            block.children["objective_functions"].line,
            f"{study.method_name} would optimise the mean of the objectives. This config seeks their "
            "trade-off, for `report front`; give them weights to get a sum",
        )
    lower = [quoted(name) for name, factor in zip(names, factors, strict=True) if factor > 0]
    higher = [quoted(name) for name, factor in zip(names, factors, strict=True) if factor < 0]
    return [
        Entry(key, own[0] if len(own) == 1 else own)
        for key, own in (("minimize", lower), ("maximize", higher))
    ]


def _matches(study: Study, names: list[str], outputs: dict[str, Any], notes: Notes) -> tuple[Entry, ...]:
    """Dakota minimises the sum of weight * ((term - measured) / scale)^2 / variance. Adds to `outputs`."""
    block, count = study.responses, len(names)
    if block.has("sense"):
        raise block.children["sense"].error("does not go with calibration_terms")
    weights = block.numbers("weights", count) or [1.0] * count
    if min(weights) < 0 or not any(weights):
        raise block.children["weights"].error("should be 0 or more, and not all 0")
    scales = _scales(study, count, True, notes)
    is_weighted = any(factor not in (0, 1) for factor in (*weights, *scales))
    if is_weighted:
        notes.differs(
            block.line,
            "weights and scales become part of `sigma`, which `report fit` takes for a measurement's error",
        )
    matches = []
    for number, experiment in enumerate(read_experiments(block, count), 1):
        for term, name in enumerate(names):
            if not weights[term]:
                continue
            output = name if number == 1 else f"{name}_experiment_{number}"
            if number > 1:  # an output has one entry in `match`
                outputs[output] = quoted(name)
            match = {"measured": experiment.measured[term]}
            if experiment.variances or is_weighted:
                variance = experiment.variances[term] if experiment.variances else 1.0
                match["sigma"] = abs(scales[term]) * math.sqrt(variance / weights[term])
            matches.append(Entry(output, match))
    return tuple(matches)


def _inequalities(block: Keyword, names: list[str]) -> Iterator[tuple[str, str]]:
    if not names:
        return
    group, count = block.children[_INEQUALITIES], len(names)
    lows = group.numbers("lower_bounds", count) or [-math.inf] * count
    highs = group.numbers("upper_bounds", count) or [0.0] * count
    for name, low, high in zip(names, lows, highs, strict=True):
        if low >= high:
            raise group.error(
                f"leave {name} no room between {low:g} and {high:g}; upper_bounds are 0 by default"
            )
        if low > -UNBOUNDED and high < UNBOUNDED:
            yield name, f"{spell(low)} <= {quoted(name)} <= {spell(high)}"
        elif low > -UNBOUNDED:
            yield name, f"{quoted(name)} >= {spell(low)}"
        elif high < UNBOUNDED:
            yield name, f"{quoted(name)} <= {spell(high)}"


def _equalities(study: Study, names: list[str], notes: Notes) -> Iterator[tuple[str, str]]:
    if not names:
        return
    group = study.responses.children[_EQUALITIES]
    tolerance = next(iter(study.method.numbers("constraint_tolerance", 1)), 0.0)
    for name, target in zip(names, group.numbers("targets", len(names)) or [0.0] * len(names), strict=True):
        width = tolerance if tolerance > 0 else _BAND * max(abs(target), 1)
        band = f"{target - width:.15g} <= {quoted(name)} <= {target + width:.15g}"
        notes.differs(
            group.line, f"{name} = {spell(target)} becomes the band {band}; set it to what you can accept"
        )
        yield name, band
