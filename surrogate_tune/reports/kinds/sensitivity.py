"""What drives each output: Sobol indices and main effects, from a surrogate of one run's evaluations."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate_tune.analysis.evenness import evenness, forbidden_share
from surrogate_tune.analysis.sobol import LEAST_EXPLAINED, MainEffect, Sobol, evaluations_needed
from surrogate_tune.analysis.surrogate import MAX_POINTS
from surrogate_tune.arrays import distinct
from surrogate_tune.core.calls import OUT, Calls
from surrogate_tune.core.space import Space
from surrogate_tune.errors import InputError
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.reports.data import Data, cells, scalar_outputs, stored_evaluations
from surrogate_tune.reports.observations import Observations
from surrogate_tune.reports.quantity import Quantity
from surrogate_tune.reports.response import observe_run
from surrogate_tune.reports.table import Report, Table, each_file
from surrogate_tune.reports.text.words import listing

# Of the ranges, where rules or failures leave no value. Beyond it the indices would rest on extrapolation.
MAX_UNSEEN = 0.2
ADVISED = 15  # evaluations for each variable
NEGLIGIBLE = 0.01  # a total index
INTERACTING = 0.05  # the gap between a variable's two indices that is worth a word

_INDICES = ("first", "first_low", "first_high", "total", "total_low", "total_high")


class Declined(InputError):
    """The evaluations do not support indices, and the message says what would."""


@dataclass(frozen=True)
class Sensitivity:
    """Of one output."""

    response: Quantity
    sobol: Sobol

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The variables that are not held, by falling total index."""
        first, total = self.sobol.indices
        rows = [
            {"output": self.response.name, "variable": range_.name}
            | dict(zip(_INDICES, numbers, strict=True))
            for range_, *numbers in zip(self.sobol.space.ranges, *first, *total, strict=True)
            if not range_.held
        ]
        return sorted(rows, key=lambda row: -row["total"])

    @property
    def main_effects(self) -> list[MainEffect]:
        """In the order of the rows."""
        by_name = {effect.range_.name: effect for effect in self.sobol.main_effects}
        return [by_name[row["variable"]] for row in self.rows]

    @property
    def verdict(self) -> str:
        rows, name = self.rows, self.response.name
        leader = rows[0]
        rivals = [row["variable"] for row in rows[1:] if row["total_high"] >= leader["total_low"]]
        if rivals:
            leaders = listing([leader["variable"], *rivals])
            sentences = [f"{name} depends most on one of {leaders}, whose intervals overlap."]
        else:
            sentences = [f"{name} depends most on {leader['variable']}."]
        if joint := [row["variable"] for row in rows if row["total_low"] - row["first_high"] > INTERACTING]:
            sentences.append(f"Acting partly through interactions: {listing(joint)}.")
        if idle := [row["variable"] for row in rows if row["total_high"] < NEGLIGIBLE]:
            sentences.append(f"Under {NEGLIGIBLE:.0%} of its variance each: {listing(idle)}.")
        sentences.append(
            f"In cross-validation the model predicts {_percent(self.sobol.explained)} of the variance."
        )
        return " ".join(sentences)


def responses(data: Data, run: int) -> list[str]:
    """The objective, and then every other output that is a number."""
    goal = data.search_goal(run)
    objective = goal.objective.replace("`", "").removeprefix(OUT)
    outputs = scalar_outputs(data.known_to(run), [goal])
    first = OUT + objective if objective in outputs else "value"
    return [first, *(OUT + name for name in outputs if name != objective)]


@each_file
def build(data: Data, response: str | tuple[str, ...] | None = None, run: int | None = None) -> Report:
    run = data.best_run(stored_evaluations(data)) if run is None else run
    asked = [response] if isinstance(response, str) else list(dict.fromkeys(response or ()))
    observe_run(data, run)  # or says that there is no such run
    observations = [observe_run(data, run, name) for name in asked or responses(data, run)]
    space, known = observations[0].space, data.known_to(run)
    try:
        _check_designs(space, known, has_earlier=bool(len(data.given)))
    except Declined as why:
        raise Declined(f"{data.path}: {why}") from None

    found, refusals = [], []
    for observed in observations:
        try:
            found.append(_sensitivity(observed, len(known)))
        except Declined as why:
            refusals.append(f"No indices of {observed.response.name}: {why}.")
    if not found:
        raise Declined(f"{data.path}: {' '.join(refusals)}")

    tables = [Table.of_rows("indices", [row for one in found for row in one.rows])]
    tables.append(Table.of_rows("curves", [row for one in found for row in _curve_rows(one)]))
    page: list[Table | str] = []
    for one in found:
        page += [one.verdict, Table.of_rows("indices", one.rows, shown=["variable", *_INDICES])]
    notes = [*refusals, *_meaning(space, observations, len(known), run)]
    return Report(tables, notes, page, found, drawn_by_table={"curves": found})


def _check_designs(space: Space, known: Calls, has_earlier: bool) -> None:
    designs, needed = known.designs[:, : len(space)], evaluations_needed(space)
    if (share := forbidden_share(space)) > MAX_UNSEEN:
        raise Declined(
            f"the rules forbid {share:.0%} of the variables' ranges, and Sobol indices need variables "
            "that vary independently. Narrow the ranges, or restate a rule as a variable, such as a ratio"
        )
    if (count := len(distinct(designs)[0])) < needed:
        raise Declined(
            f"a model needs at least {needed} different designs for Sobol indices, and there are {count}. "
            f"{_advice(space, has_earlier)}"
        )
    spread = evenness(space, designs)
    if not spread.even:
        fault = "leave much of the space empty"
        if spread.crowded:
            fault = f"crowd into part of the range of {listing(spread.crowded)}"
        raise Declined(
            f"the designs {fault}, as an optimiser's do, and Sobol indices are about the whole ranges. "
            f"{_advice(space, has_earlier)}"
        )


def _advice(space: Space, has_earlier: bool) -> str:
    budget = max(ADVISED * len(space), 2 * evaluations_needed(space))
    config = "the config, without its `start_from`," if has_earlier else "the config"
    return f"Run {config} with `--set algorithm=space-filling --set budget.evaluations={budget} -o spread.h5`"


def _sensitivity(observed: Observations, evaluations: int) -> Sensitivity:
    count, needed = len(observed.values), evaluations_needed(observed.space)
    if count < (1 - MAX_UNSEEN) * evaluations:
        raise Declined(
            f"{evaluations - count:,} of {counted(evaluations, 'evaluation')} gave no value of it, so "
            "too much of the ranges is unknown. `report failures` says where calls fail; "
            "narrow the ranges to leave that out"
        )
    if count < needed:
        raise Declined(
            f"a model needs at least {needed} values, and there are {count}. Raise budget.evaluations"
        )
    if not np.ptp(observed.values):
        raise Declined("it is the same in every evaluation")
    sobol = Sobol(observed.space, observed.codes, observed.values, observed.noisy)
    if not sobol.reliable:
        remedy = f"Run on with `--set budget.evaluations={2 * evaluations}`, or narrow the ranges"
        if count >= MAX_POINTS:
            remedy = f"It takes no more than {MAX_POINTS:,} evaluations, so narrow the ranges"
        noise = " beyond the noise" if observed.noisy else ""
        raise Declined(
            f"the model is poor. In cross-validation it predicts {_percent(sobol.explained)} of the "
            f"variance, and indices need {LEAST_EXPLAINED:.0%} of what varies{noise}. {remedy}"
        )
    return Sensitivity(observed.response, sobol)


def _percent(share: float) -> str:
    """Rounded down, so that no model looks perfect."""
    return f"{np.floor(1000 * np.clip(share, 0, 0.999)) / 10:g}%"


def _curve_rows(found: Sensitivity) -> Iterator[dict[str, Any]]:
    for effect in found.main_effects:
        range_ = effect.range_
        places = effect.ticks if range_.dependent else cells(range_, effect.ticks)
        for place, mean, low, high in zip(places, *effect.mean, strict=True):
            names = {"output": found.response.name, "variable": range_.name}
            yield names | {"at": place, "mean": mean, "mean_low": low, "mean_high": high}


def _meaning(space: Space, observations: list[Observations], evaluations: int, run: int) -> Iterator[str]:
    """What the indices are shares of."""
    logs = [range_.name for range_ in space.ranges if range_.log]
    scale = f", on a log scale for {listing(logs)}" if logs else ""
    yield (
        "`first` is the share of an output's variance that a variable causes alone, and `total` includes its "
        f"interactions. Each variable varies independently and evenly over its declared range{scale}, "
        "whether or not a design meets the goal's limits."
    )
    sample = f", of which it takes {MAX_POINTS:,} at random" if evaluations > MAX_POINTS else ""
    yield (
        f"The 95% intervals include the error of the model. It rests on {counted(evaluations, 'evaluation')} "
        f"of run {run}{sample}."
    )
    if any(observed.noisy for observed in observations):
        yield "Where an output is noisy, the indices are those of its mean, without the noise."
    if conditional := [range_.name for range_ in space.ranges if range_.when]:
        yield (
            f"Not always active: {listing(conditional)}. Indices and curves average over the designs where "
            "such a variable does nothing too, and what switches it on shares in its effect."
        )
    if dependent := [range_.name for range_ in space.ranges if range_.dependent]:
        yield (
            f"The bounds of {listing(dependent)} depend on other variables. What varies independently, and "
            "has the index and the curve, is the fraction of the way between those bounds."
        )
    if share := forbidden_share(space):
        yield f"The rules forbid {share:.1%} of the ranges. The indices include that part, by extrapolation."
    if lacking := max(evaluations - len(observed.values) for observed in observations):
        yield (
            f"{counted(lacking, 'evaluation')} failed or gave no value. The indices include that part of the "
            "ranges, as if the outputs went on smoothly there."
        )
    yield from dict.fromkeys(note for observed in observations for note in observed.notes[1:])
