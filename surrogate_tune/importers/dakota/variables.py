"""Dakota's variables as ranges and fixed values, and its linear constraints as forbidden designs."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from surrogate_tune.core.space.syntax import quoted
from surrogate_tune.importers.dakota.parser import Keyword
from surrogate_tune.importers.dakota.study import Study
from surrogate_tune.importers.notes import Notes
from surrogate_tune.inputs.numbers import spell
from surrogate_tune.inputs.options import Plain

UNBOUNDED = 1e30  # from which Dakota takes a bound to be absent


class Kind(NamedTuple):
    path: tuple[str, ...]
    role: str
    prefix: str  # of the default descriptors
    type: type


# In the order of the parameters file, whatever that of the input.
_KINDS = (
    Kind(("continuous_design",), "design", "cdv", float),
    Kind(("discrete_design_range",), "design", "ddriv", int),
    Kind(("discrete_design_set", "integer"), "design", "ddsiv", int),
    Kind(("discrete_design_set", "string"), "design", "ddssv", str),
    Kind(("discrete_design_set", "real"), "design", "ddsrv", float),
    Kind(("uniform_uncertain",), "uncertain", "uuv", float),
    Kind(("loguniform_uncertain",), "uncertain", "luuv", float),
    Kind(("continuous_state",), "state", "csv", float),
    Kind(("discrete_state_range",), "state", "dsriv", int),
    Kind(("discrete_state_set", "integer"), "state", "dssiv", int),
    Kind(("discrete_state_set", "string"), "state", "dsssv", str),
    Kind(("discrete_state_set", "real"), "state", "dssrv", float),
)


class Variables(NamedTuple):
    ranges: dict[str, dict[str, Any]]
    fixed: dict[str, Any]
    order: list[str]  # of the parameters file
    forbidden: list[str]


def read_variables(study: Study, notes: Notes) -> Variables:
    block, roles = study.variables, _active_roles(study)
    found = Variables({}, {}, [], [])
    continuous, middles = [], {}
    for kind in _KINDS:
        group, is_set = block.find(*kind.path), len(kind.path) > 1
        if group is None:
            continue
        count = (block.children[kind.path[0]] if is_set else block).size(group.name)
        names = group.texts("descriptors", count) or [f"{kind.prefix}_{n + 1}" for n in range(count)]
        domains = _sets(group, kind, count) if is_set else _intervals(group, kind, count)
        starts: Sequence[Any] = _typed(group, "initial_point", kind, count) or [None] * count
        for name, domain, start in zip(names, domains, starts, strict=True):
            if name in found.order or name.split() != [name] or "`" in name:
                raise group.error(f"has the descriptor '{name}', which should be one word, and unique")
            found.order.append(name)
            if start is not None:
                start = _admitted(start, domain, name, group, notes)
            if kind.role not in roles:
                found.fixed[name] = _written(_default_start(domain, kind) if start is None else start)
                continue
            found.ranges[name] = _range(domain, start, name, group)
            middles[name] = _written(_default_start(domain, kind))
            if kind.type is float and not is_set:
                continuous.append(name)
        if group.has("adjacency_matrix"):
            notes.differs(group.line, "adjacency_matrix is not used: any value may follow any other")
    if not found.ranges:
        raise block.error(f"has none that {study.method_name} would vary; see the keyword `active`")
    if study.is_sampling:  # which starts nowhere
        for range_ in found.ranges.values():
            range_.pop("default", None)
    elif any("default" in range_ for range_ in found.ranges.values()):  # a design needs all its values
        for name, range_ in found.ranges.items():
            range_.setdefault("default", middles[name])
    for source in (block, study.method):  # before version 6.5 they belonged to the method
        found.forbidden.extend(_linear_constraints(source, continuous))
    return found


def _active_roles(study: Study) -> set[str]:
    """Dakota's view: as stated, or else as the responses imply, or else as the method does."""
    stated = study.variables.find("active")
    view = next(iter(stated.children), None) if stated else None
    if view is None and not study.responses.has("response_functions"):
        view = "design"
    elif view is None:
        view = "uncertain" if study.method_name == "sampling" else "all"
    if view == "all":
        return {"design", "uncertain", "state"}
    return {"uncertain" if view == "aleatory" else view}


def _typed(group: Keyword, name: str, kind: Kind, count: int | None) -> list[Any]:
    if kind.type is str:
        return group.texts(name, count)
    numbers = group.numbers(name, count)
    if kind.type is float:
        return numbers
    if not all(number.is_integer() for number in numbers):
        raise group.children[name].error("should be whole numbers")
    return [int(number) for number in numbers]


def _intervals(group: Keyword, kind: Kind, count: int) -> Iterator[dict[str, Any]]:
    lows = _typed(group, "lower_bounds", kind, count) or [-math.inf] * count
    highs = _typed(group, "upper_bounds", kind, count) or [math.inf] * count
    for low, high in zip(lows, highs, strict=True):
        if low > high:
            raise group.error(f"has the lower bound {low:g} above the upper bound {high:g}")
        interval = {"low": low, "high": high}
        if kind.type is int:
            interval["type"] = "int"
        if kind.prefix == "luuv":
            if low <= 0:
                raise group.error("needs lower_bounds above 0")
            interval["log"] = True
        yield interval


def _sets(group: Keyword, kind: Kind, count: int) -> Iterator[dict[str, Any]]:
    elements = _typed(group, "elements", kind, None)
    sizes = [int(size) for size in group.numbers("elements_per_variable", count)]
    sizes = sizes or [len(elements) // max(count, 1)] * count
    if sum(sizes) != len(elements) or min(sizes, default=1) < 1:
        raise group.error(f"has {len(elements)} elements, which do not divide among its {count} variables")
    for size, categorical in zip(sizes, group.texts("categorical", count) or ["no"] * count, strict=True):
        own, elements = elements[:size], elements[size:]
        if len(set(own)) < size:
            raise group.error("has an element twice for one variable")
        is_categorical = categorical.lower().startswith(("y", "t"))
        yield {"values": sorted(own)} | ({"type": "categorical"} if is_categorical else {})


def _is_bounded(interval: dict[str, Any]) -> bool:
    return bool(interval["low"] > -UNBOUNDED and interval["high"] < UNBOUNDED)


def _admitted(start: Any, domain: dict[str, Any], name: str, group: Keyword, notes: Notes) -> Any:
    if "values" in domain:
        if start not in domain["values"]:
            raise group.error(f"starts {name} at {start}, which is not among its elements")
        return start
    inside = min(max(start, domain["low"]), domain["high"])
    if inside != start:
        notes.warn(group.line, f"{name} starts at {start:g}, outside its bounds, and is moved to {inside:g}")
    return inside


def _default_start(domain: dict[str, Any], kind: Kind) -> Any:
    """Where Dakota holds a variable that has no initial point: in the middle, if there is one."""
    if "values" in domain:
        return domain["values"][(len(domain["values"]) - 1) // 2]
    low, high = domain["low"], domain["high"]
    finite = [bound for bound in (low, high) if math.isfinite(bound)]
    if len(finite) < 2:
        return min(max(0, low), high) if kind.type is int else next(iter(finite), 0.0)
    if domain.get("log") and low < high:
        return (high - low) / (math.log(high) - math.log(low))  # the distribution's mean
    return (low + high) // 2 if kind.type is int else (low + high) / 2


def _range(domain: dict[str, Any], start: Any, name: str, group: Keyword) -> dict[str, Any]:
    default = {} if start is None else {"default": _written(start)}
    if "values" in domain:
        return domain | {"values": list(map(_written, domain["values"]))} | default
    if not _is_bounded(domain):
        raise group.error(
            f"needs finite lower_bounds and upper_bounds for {name}, since the search is global"
        )
    return domain | default


def _written(value: Any) -> Any:
    """A real number keeps a decimal point, by which the parameters file tells it from an integer."""
    if isinstance(value, float) and "." not in repr(value):
        return Plain(repr(value).replace("e", ".0e"))
    return value


def _linear_constraints(block: Keyword, names: list[str]) -> Iterator[str]:
    """The matrix has a column for each continuous variable that varies."""
    key = "linear_inequality_constraint_matrix"
    matrix = block.numbers(key)
    if matrix and (not names or len(matrix) % len(names)):
        raise block.children[key].error(f"has {len(matrix)} values, which are no rows of {len(names)}")
    count = len(matrix) // max(len(names), 1)
    lows = block.numbers("linear_inequality_lower_bounds", count) or [-math.inf] * count
    highs = block.numbers("linear_inequality_upper_bounds", count) or [0.0] * count
    for row, (low, high) in enumerate(zip(lows, highs, strict=True)):
        coefficients = matrix[row * len(names) : (row + 1) * len(names)]
        if low >= high or not any(coefficients):
            raise block.children[key].error(f"row {row + 1} needs a coefficient, and room between its bounds")
        total = weighted_sum(coefficients, names)
        if low > -UNBOUNDED:
            yield f"{total} < {spell(low)}"
        if high < UNBOUNDED:
            yield f"{total} > {spell(high)}"


def weighted_sum(weights: Sequence[float], names: Sequence[str]) -> str:
    terms = []
    for weight, name in zip(weights, names, strict=True):
        if weight:
            factor = "" if abs(weight) == 1 else f"{spell(abs(weight))} * "
            terms.append(f"{'-' if weight < 0 else '+'} {factor}{quoted(name)}")
    text = " ".join(terms)
    return text[2:] if text.startswith("+") else f"-{text[2:]}"
