"""The blocks that make up the study, found by following the pointers from its top method."""

from pathlib import Path
from typing import NamedTuple

from surrogate_tune.errors import InputError, unknown
from surrogate_tune.importers.dakota.grammar import OPTIMISERS, SAMPLERS
from surrogate_tune.importers.dakota.parser import Keyword, read_blocks
from surrogate_tune.importers.notes import Notes


class Study(NamedTuple):
    method_name: str
    method: Keyword
    variables: Keyword
    interface: Keyword
    responses: Keyword

    @property
    def is_sampling(self) -> bool:
        return self.method_name in SAMPLERS


def read_study(path: Path, notes: Notes) -> Study:
    blocks = read_blocks(path)

    def pointed_to(kind: str, source: Keyword | None, pointer: str) -> Keyword:
        return _chosen([block for block in blocks if block.name == kind], kind, source, pointer, path, notes)

    kinds = {block.name for block in blocks}
    environment = pointed_to("environment", None, "") if "environment" in kinds else None
    if environment and environment.others:
        notes.warn(
            environment.line,
            f"not used: {', '.join(environment.others)}. `report evaluations` gives the table of evaluations",
        )
    method = pointed_to("method", environment, "top_method_pointer")
    model = (
        pointed_to("model", method, "model_pointer")
        if "model" in kinds or method.has("model_pointer")
        else None
    )
    variables, interface, responses = (
        pointed_to(kind, model, f"{kind}_pointer") for kind in ("variables", "interface", "responses")
    )
    return Study(_method_name(method), method, variables, interface, responses)


def _chosen(
    blocks: list[Keyword], kind: str, source: Keyword | None, pointer: str, path: Path, notes: Notes
) -> Keyword:
    names = [block.text(f"id_{kind}") for block in blocks]
    if source and (wanted := source.text(pointer)):
        if wanted not in names:
            _raise_faults(blocks)  # the id may stand after the fault
            raise source.children[pointer].error(f"names an {unknown(kind, wanted, filter(None, names))}")
        found = [block for block, name in zip(blocks, names, strict=True) if name == wanted]
    elif len(blocks) > 1 and kind != "method":
        found = [block for block, name in zip(blocks, names, strict=True) if name is None] or blocks
    else:
        found = blocks
    if not found:
        raise InputError(f"{path}: has no {kind} block")
    _raise_faults(found)
    if len(found) > 1:
        advice = f"give each its own id_{kind}, and choose one with {pointer}" if pointer else "keep one"
        raise found[1].error(f"could be meant, and so could that of line {found[0].line.number}; {advice}")
    for block in blocks:
        if block is not found[0]:
            notes.warn(block.line, f"the study does not use this {kind} block")
    return found[0]


def _raise_faults(blocks: list[Keyword]) -> None:
    for block in blocks:
        if block.fault:
            raise block.fault


def _method_name(method: Keyword) -> str:
    names = [name for name in method.children if name in (*OPTIMISERS, *SAMPLERS)]
    if len(names) > 1:
        raise method.error(f"names both {names[0]} and {names[1]}")
    if not names and method.others:
        raise method.error(
            f"{method.others[0]} does not translate: only optimisation, least squares and sampling do"
        )
    if not names:
        raise method.error("names no method")
    return names[0]
