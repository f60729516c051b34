"""Dakota's parameters file and results file, as version 6.24 writes and reads them."""

import re
from collections.abc import Sequence

from surrogate_tune.core.space import Space
from surrogate_tune.errors import brief
from surrogate_tune.inputs.numbers import counted, printed_number
from surrogate_tune.inputs.options import Scalar
from surrogate_tune.usercode.dakota.driver import Driver
from surrogate_tune.usercode.outcome import NoNumber
from surrogate_tune.usercode.template import Fillers

_APREPRO_TAGS = {
    "variables": "DAKOTA_VARS",
    "functions": "DAKOTA_FNS",
    "derivative_variables": "DAKOTA_DER_VARS",
    "analysis_components": "DAKOTA_AN_COMPS",
    "eval_id": "DAKOTA_EVAL_ID",
    "metadata": "DAKOTA_METADATA",
}
_MARGIN = " " * 20
_WIDTH = 22  # of a value
_VALUE_ONLY = 1  # an entry of the active set vector: no gradient (2) and no Hessian (4)
_DERIVATIVES = re.compile(r"\[\[[^\[\]]*\]\]|\[[^\[\]]*\]")


def parameters_text(
    driver: Driver, variables: Space, fillers: Fillers, fixed: Sequence[str], eval_id: int
) -> str:
    """Drivers count lines and columns, so every section is there, in Dakota's order."""
    names = driver.order or [*variables.names, *fixed]
    continuous = {range_.name for range_ in variables.ranges if range_.kind == "real"}
    positions = [(name, position) for position, name in enumerate(names, 1) if name in continuous]
    components = [(tag, text) for tag, texts in driver.analysis_components.items() for text in texts]
    line = _aprepro_line if driver.aprepro else _standard_line

    def heading(tag: str, number: int) -> str:
        return line(_APREPRO_TAGS[tag] if driver.aprepro else tag, number)

    def section(tag: str, entries: Sequence[tuple[str, Scalar]]) -> str:
        return heading(tag, len(entries)) + "".join(line(*entry) for entry in entries)

    def numbered(prefix: str, entries: Sequence[tuple[str, Scalar]]) -> list[tuple[str, Scalar]]:
        return [(f"{prefix}_{number}:{name}", value) for number, (name, value) in enumerate(entries, 1)]

    return (
        section("variables", [(name, filler.value) for name in names if (filler := fillers[name])])
        + section("functions", numbered("ASV", [(name, _VALUE_ONLY) for name in driver.responses]))
        + section("derivative_variables", numbered("DVV", positions))
        + section("analysis_components", numbered("AC", components))
        + heading("eval_id", eval_id)
        + section("metadata", [(f"MD_{number}", name) for number, name in enumerate(driver.metadata, 1)])
    )


def _standard_line(tag: str, value: Scalar) -> str:
    return f"{_MARGIN} {_padding(_spelled(value), _WIDTH)}{_spelled(value)} {tag}\n"


def _aprepro_line(tag: str, value: Scalar) -> str:
    # Of a string, Dakota aligns the opening quote.
    text = '"'.rjust(_WIDTH) + f'{value}"' if isinstance(value, str) else _spelled(value).rjust(_WIDTH)
    return f"{_MARGIN}{{ {tag}{_padding(tag, 15)} = {text} }}\n"


def _padding(text: str, width: int) -> str:
    """C++ counts bytes, not characters."""
    return " " * (width - len(text.encode()))


def _spelled(value: Scalar) -> str:
    return f"{value:.15e}" if isinstance(value, float) else str(value)


def read_results(driver: Driver, text: str) -> dict[str, float]:
    """Numbers in order, each perhaps with a label. Raises `NoNumber`, with the reason of the failure."""
    if text.lstrip()[:4].lower() == "fail":
        raise NoNumber(f"the driver reports: {brief(text.strip().splitlines()[0])}")
    numbers: list[float] = []
    labels: dict[int, str] = {}
    for word in _DERIVATIVES.sub(" ", text).split():
        number, last = printed_number(word), len(numbers) - 1
        if number is not None:
            numbers.append(number)
        elif numbers and last not in labels:
            labels[last] = word
        else:
            raise NoNumber(f"the results file has '{brief(word)}' where a number should be")
    if len(numbers) != len(driver.results):
        wanted = f"{len(driver.results)}: {brief(', '.join(driver.results))}"
        raise NoNumber(f"the results file has {counted(len(numbers), 'number')}, and should have {wanted}")
    if driver.labeled:
        for position, name in enumerate(driver.results):
            if labels.get(position) != name:
                raise NoNumber(f"number {position + 1} of the results file should have the label {name}")
    return dict(zip(driver.results, numbers, strict=True))
