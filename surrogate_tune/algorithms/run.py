"""One run's evaluations: which to make next, and what the run has found.

A `Run` does no I/O. Whoever drives it asks for evaluations, has them made and tells their outcomes: the
experiment's loop for a simulator, `complete` for a cheap problem, or a person through `suggest`.

An evaluation that an earlier attempt stored is never replaced. It keeps its number, and counts towards the
budget. Under a `target`, the step in which a design is good enough is the last.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from surrogate_tune.algorithms.base import UNLIMITED, Algorithm, Evolving, Proposer, Task
from surrogate_tune.algorithms.penalties import penalties_as_failures
from surrogate_tune.arrays import Bools, Floats, derived_seeds, distinct, stream
from surrogate_tune.core.calls import FIRST_FRESH, FRESH, GIVEN, OUT, Calls, Failure, is_outcome
from surrogate_tune.core.goal import TO_TARGET
from surrogate_tune.core.log import Log

# A run whose evaluations are not stored forgets all but the best of them whenever it holds too many.
MOST_HELD, BEST_HELD = 8192, 1024
GUESSED_BUDGET = 20  # evaluations for each variable and one more, until a run against the clock has a pace

Evaluate = Callable[[Calls], None]  # makes pending evaluations, and tells the run their outcomes


class Run:
    def __init__(
        self,
        algorithm: Algorithm | None,
        task: Task,
        seed: int = 0,
        *,
        stored: Calls | None = None,
        given: Calls | None = None,
        final_evaluations: int = 0,
        forgets: bool = False,
        until: float | None = None,
    ) -> None:
        """Without an algorithm, the caller `plan`s the designs.

        `stored` are the evaluations of an earlier attempt at this run. `given` are the user's earlier
        results, which cost no budget; pending ones are designs to try first. A noisy problem's final design
        gets `final_evaluations` fresh ones, or with 0 is scored by its best value. The search ends at
        `until`, in seconds since the epoch.
        """
        self.algorithm, self.task, self.seed = algorithm, task, seed
        self.budget, self.until = task.budget, until
        self._final_evaluations = final_evaluations
        self._forgets = forgets and not isinstance(algorithm, Proposer)
        self._forgotten = self._forgotten_failures = 0
        self._none = Calls.of_designs(np.empty((0, len(task.variables))))
        self._log = Log("evaluation", stored)
        self._given = self._none if given is None else given
        self._ended = False
        self._began = (time.time(), self.spent)
        # An evolving search may make a million steps, so one that is told whole goes into the log only once.
        self._unlogged: Calls | None = None
        self._told_whole: Calls | None = None

        rng = np.random.default_rng(seed)
        if isinstance(algorithm, Evolving):
            self._search = algorithm.start(task, rng)
            self._told = self._asked = self._steps = 0  # the search is replayed from its start
            self._last_stored = int(self.evaluations["evaluation"].max(initial=-1))
        else:
            self._proposal_seed = int(rng.integers(2**63))

    @property
    def evaluations(self) -> Calls:
        """The search's own, planned or finished."""
        table = self._log.table
        return table[: table["evaluation"].searchsorted(FIRST_FRESH)] if len(table) else self._none

    @property
    def spent(self) -> int:
        return self._forgotten + int(self._log.table["evaluation"].searchsorted(FIRST_FRESH))

    @property
    def out_of_time(self) -> bool:
        return self.until is not None and time.time() >= self.until and bool(self.spent)

    @property
    def evaluations_to_target(self) -> float:
        """Up to the first that is good enough: 0 if a given result is, and infinite if none is."""
        if self.task.goal.target is None:
            return np.inf
        calls = self._judged()
        arrived = calls[self.task.goal.on_target(calls)]
        counts = np.where(arrived["step"] == GIVEN, 0, arrived["evaluation"] + 1)
        return float(counts.min()) if len(counts) else np.inf

    # Ask and tell

    def ask(self) -> Calls:
        """The evaluations to make next; none when the run is over. All earlier ones must have been told."""
        if self.out_of_time:
            pending = self.pending()
            return pending[pending["step"] == FRESH] or self._plan_fresh()
        if self._told_whole is not None:
            self._evolve()
        while not len(pending := self._unlogged or self.pending()):
            if self._ended or self.algorithm is None:
                return self._plan_fresh()
            if isinstance(self.algorithm, Evolving):
                self._evolve()
            else:
                self.accept(self.proposal()())
        return pending

    def tell(self, finished: Calls) -> None:
        """Any of the evaluations asked for, as they were asked for and with their outcomes."""
        self._told_whole = None
        if self._unlogged is not None and np.array_equal(
            finished["evaluation"], self._unlogged["evaluation"]
        ):
            self._told_whole = finished
        elif self._unlogged is not None:
            self._log.put(self._unlogged)
        self._unlogged = None
        self._log.put(finished)

    def complete(self, evaluate: Evaluate | None = None) -> "Run":
        """Ask and tell until the run is over, by default evaluating the problem in this process."""
        while len(calls := self.ask()):
            (evaluate or self._evaluate)(calls)
        return self

    def _evaluate(self, calls: Calls) -> None:
        self.tell(calls | self.task.problem.evaluate(calls.designs, calls["seed"]))

    def plan(self, proposed: Calls) -> Calls:
        """Add a step of new evaluations, as far as the budget goes."""
        self._forget_the_worst()
        first, steps = self.spent, self._log.table["step"]
        count = min(len(proposed), max(self.budget - first, 0))
        planned = self._numbered(proposed[:count], first + np.arange(count), steps.max(initial=GIVEN) + 1)
        self._log.put(planned)
        return planned

    def _numbered(self, proposed: Calls, numbers: Any, step: int) -> Calls:
        """Each evaluation's seed derives from the run's seed and its own number."""
        seeds = derived_seeds(self.seed, numbers)
        planned = {"evaluation": numbers, "step": np.full(len(numbers), step), "seed": seeds}
        return proposed | planned | {"design": self.task.problem.as_evaluated(proposed.designs)}

    def pending(self) -> Calls:
        rows = np.flatnonzero(self._log.table.pending)
        if not len(rows):
            return self._none
        calls = self._log.table[rows]  # one that is to be made again still has its old outcome
        return calls.without(filter(is_outcome, calls.columns))

    # A proposer's steps

    @property
    def awaits_proposal(self) -> bool:
        """Whether `ask` would have to fit models, which the caller may rather have done elsewhere."""
        return self.may_propose and not len(self.pending())

    @property
    def may_propose(self) -> bool:
        searching = isinstance(self.algorithm, Proposer) and not self._ended
        return searching and self.spent < self.budget and not self.out_of_time

    def proposal(self, count: int | None = None) -> Callable[[], Calls]:
        """Gives the next step, for `accept`. It is a pure function, and may be called in another process.

        `count` is a number of free workers, in place of the algorithm's own `batch_size`.
        """
        assert isinstance(self.algorithm, Proposer)
        if np.isfinite(self.evaluations_to_target):
            return partial(Calls.of_designs, self._none.designs)
        untried = self._given[self._given.pending]
        untried = untried[~among(self.task.problem.as_evaluated(untried.designs), self.evaluations.designs)]
        if len(untried) or self.spent >= self.budget:
            return partial(Calls.of_designs, untried.designs)
        task, calls = self._as_proposer_sees()
        step = int(self._log.table["step"].max(initial=GIVEN)) + 1
        algorithm = self.algorithm.in_steps_of(count) if count else self.algorithm
        return partial(algorithm.propose, task, calls, stream(self._proposal_seed, step))

    def accept(self, proposed: Calls) -> Calls:
        planned = self.plan(proposed)
        self._ended = not len(planned)
        return planned

    def _as_proposer_sees(self) -> tuple[Task, Calls]:
        goal = self.task.goal
        calls = penalties_as_failures(goal, self._judged())
        unused = [OUT + name for name in calls.outputs if not goal.uses(name)]
        given = int((calls["step"] == GIVEN).sum())
        return replace(self.task, budget=self._likely_budget() + given), calls.without([*unused, "failure"])

    def _likely_budget(self) -> int:
        """A search paces itself by its budget. Without one, that is what the time left will pay for."""
        if self.until is None or self.task.budget < UNLIMITED:
            return self.task.budget
        now, (began, spent_then) = time.time(), self._began
        if self.spent == spent_then:
            return self.spent + GUESSED_BUDGET * (len(self.task.variables) + 1)
        pace = (self.spent - spent_then) / (now - began)
        return self.spent + max(1, int(pace * (self.until - now)))

    def _judged(self) -> Calls:
        """The given results, and then the search's own."""
        if not len(self._given):
            return self.task.goal.judge(self.evaluations)
        given = self._given[~self._given.pending]
        return self.task.goal.judge_after(given | {"step": np.full(len(given), GIVEN)}, self.evaluations)

    # An evolving algorithm's steps

    def _evolve(self) -> None:
        """Tell the search of its last step, and plan its next. Stored evaluations keep their places."""
        goal, remaining = self.task.goal, self.budget - self._asked
        if self._told < self._asked:
            step = goal.judge(self._told_whole or self._last_step())
            self._search.tell(step)
            self._told, self._told_whole = self._asked, None
            if goal.target is not None and goal.on_target(step).any():
                remaining = 0
        designs = self._search.ask(remaining)[:remaining] if remaining else self._none.designs
        self._ended = not len(designs)

        numbers = np.arange(self._asked, self._asked + len(designs))
        planned = self._numbered(Calls.of_designs(designs), numbers, self._steps)
        if self._asked <= self._last_stored:
            self._log.put(planned[~np.isin(numbers, self._log.table["evaluation"])])
        else:
            self._forget_the_worst()
            self._unlogged = planned or None
        self._asked, self._steps = self._asked + len(designs), self._steps + 1

    def _last_step(self) -> Calls:
        table = self._log.table
        first = int(table["evaluation"].searchsorted(self._told))
        return table[first : first + self._asked - self._told]

    def _forget_the_worst(self) -> None:
        if not self._forgets or len(self._log) < MOST_HELD:
            return
        calls = self.task.goal.judge(self._log.table)
        kept = np.union1d(self.task.goal.order(calls)[:BEST_HELD], [0])  # the first says why if all fail
        self._forgotten += len(calls) - len(kept)
        self._forgotten_failures += int(calls.failed.sum() - calls.failed[kept].sum())
        self._log = Log("evaluation", self._log.table[kept])

    # The result

    def best(self) -> Calls:
        """One judged row, or none if no evaluation succeeded."""
        goal, calls = self.task.goal, self._judged()
        if self.task.problem.noisy and not self._final_evaluations:  # the config asks for the best ever
            return calls[goal.order(calls)[:1]]
        return goal.best(calls)

    def unbeaten_designs(self) -> Floats:
        """The best design and, of a trade-off, the whole front."""
        goal, best = self.task.goal, self.best().designs
        if not goal.further:
            return best
        pooled = goal.pooled(self._judged())
        return np.vstack([best, pooled.designs[goal.front(pooled)]])

    def result(self) -> tuple[dict[str, Any], Failure | None]:
        """The run's row of the table of calls: its best design, that design's outputs, and what it cost."""
        goal = self.task.goal
        own = goal.judge(self.evaluations)
        row: dict[str, Any] = {"evaluations": self.spent - int(own.pending.sum())}
        row["failed_evaluations"] = self._forgotten_failures + int(own.failed.sum())
        if len(fresh := self._fresh_of(self._final_design)):
            fresh = goal.judge(fresh)
            if not len(best := goal.best(fresh)):
                return row, self._failure("the final design failed", fresh)
        elif not len(best := self.best()):
            return row, self._failure("no evaluation succeeded", own)
        if "seconds" in goal.names and OUT + "seconds" not in best:  # the simulator's time, not the run's
            row[OUT + "seconds"] = best["seconds"][0]
        if goal.target is not None:
            row[OUT + TO_TARGET] = self.evaluations_to_target
        kept = (name for name in best.columns if name.startswith(OUT) or name in ("design", "excess"))
        return row | {name: best[name][0].tolist() for name in kept}, None

    def _failure(self, what: str, judged: Calls) -> Failure:
        judged = judged[~judged.pending]
        first = self.task.goal.explained(judged)["failure"][0] if len(judged) else Failure("none was made")
        return first._replace(reason=f"{what}: {first.reason}", killed=False, lacking=False)

    @cached_property
    def _final_design(self) -> Floats | None:
        """The design to evaluate afresh, since the best of many noisy values is mostly luck."""
        if not (self.task.problem.noisy and self._final_evaluations):
            return None
        chosen = None
        if isinstance(self.algorithm, Evolving):
            chosen = self._search.choice()
        elif isinstance(self.algorithm, Proposer):
            chosen = self.algorithm.choice(*self._as_proposer_sees())
        return next(iter(self.best().designs), None) if chosen is None else chosen

    def _fresh_of(self, design: Floats | None) -> Calls:
        if design is None:
            return self._none
        fresh = self._log.table[self._log.table["step"] == FRESH]
        return fresh[among(fresh.designs, design[None])]

    def _plan_fresh(self) -> Calls:
        """Outside the budget, on seeds that the search has not had. Those of an earlier final design stay."""
        design = self._final_design
        missing = np.arange(len(self._fresh_of(design)), self._final_evaluations)
        if design is None or not len(missing):
            return self._none
        first = max(FIRST_FRESH, self._log.table["evaluation"].max(initial=0) + 1)
        planned = Calls.of_designs(np.tile(design, (len(missing), 1))) | {
            "evaluation": first + np.arange(len(missing)),
            "step": np.full(len(missing), FRESH),
            "seed": derived_seeds(self.seed, FIRST_FRESH + missing),
        }
        self._log.put(planned)
        return planned


def among(designs: Floats, others: Floats) -> Bools:
    if not (len(designs) and len(others)):
        return np.zeros(len(designs), dtype=bool)
    owners = distinct(np.vstack([others, designs]))[1]
    return np.isin(owners[len(others) :], owners[: len(others)])
