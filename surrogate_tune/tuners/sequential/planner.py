"""Planning batches so that their sequence does not depend on when the scores arrive.

Nothing is cached: a batch is a function of the algorithm's earlier batches and of the scores of all of them,
or of all but the last. A strategy chooses its runs: Kriging, or for times and large jobs an additive model.
A third searches for the front of a trade-off.
"""

import numpy as np

from surrogate_tune.arrays import Floats, Ints, distinct, stream
from surrogate_tune.tuners.base import Batch, Findings, History, Rows, Scope
from surrogate_tune.tuners.front import FINAL
from surrogate_tune.tuners.sequential.additive.strategy import AdditiveStrategy
from surrogate_tune.tuners.sequential.schedule import DRAWS_STREAM, Schedule
from surrogate_tune.tuners.sequential.strategy import KrigingStrategy
from surrogate_tune.tuners.sequential.track import Plan, Track
from surrogate_tune.tuners.sequential.trade_off import TradeOffStrategy

# Beyond both, Kriging's 500 rows are too few. It makes more of a small budget, as it moves every parameter.
MOST_PARAMETERS_FOR_KRIGING, MOST_RUNS_FOR_KRIGING = 15, 2500
_SPARES = 200

Strategy = KrigingStrategy | AdditiveStrategy | TradeOffStrategy


class SequentialPlanner:
    def __init__(self, scope: Scope, batch_size: int | None, capping: bool) -> None:
        self.scope, self._batch_size = scope, batch_size
        many = sum(not range_.held for range_ in scope.parameters.ranges) > MOST_PARAMETERS_FOR_KRIGING
        large = many and (scope.runs or np.inf) / len(scope.algorithms) > MOST_RUNS_FOR_KRIGING
        central = scope.over_runs.fraction in (None, 0.5)  # the additive model knows no other quantile
        self._strategy: Strategy = KrigingStrategy(scope)
        if len(scope.objectives) > 1:
            self._strategy = TradeOffStrategy(scope)
        elif (large or scope.timing) and central:
            self._strategy = AdditiveStrategy(scope, capping)

    def expected_runs(self, history: History) -> int:
        if not self.scope.time_limited:
            return self.scope.runs or 0
        likely = history.affordable or history.planned or self.scope.runs or 1
        return min(likely, self.scope.runs or likely)

    def ask(self, history: History) -> Batch | None:
        left, count = self.expected_runs(history) - history.planned, len(self.scope.algorithms)
        first = int(history.batches[-1].algorithms[0]) + 1 if history.batches else 0
        for algorithm in (turn % count for turn in range(first, first + count)):
            track, schedule = self._work_on(history, algorithm)
            if left <= 0 or track.planned >= schedule.runs:
                continue
            rng = stream(self.scope.seed, DRAWS_STREAM, algorithm, len(track.batches))
            plan = self._strategy.plan(
                track, schedule, min(schedule.size(track.planned, track.free), left), rng
            )
            if plan is None:
                return None
            if self.scope.deterministic and FINAL not in plan.notes:  # finalists must meet the same problems
                plan = _without_repeats(plan, track, rng)
            if size := len(plan.problems):
                algorithms, problems = (
                    np.full(size, algorithm, dtype=np.int32),
                    plan.problems.astype(np.int32),
                )
                return Batch(int(plan.stage), algorithms, problems, plan.settings, plan.notes, plan.caps)
        return None

    def conclude(self, history: History) -> Findings:
        tables: dict[str, Rows] = {}
        settings, warnings = [], []
        for algorithm, label in enumerate(self.scope.algorithms):
            track, schedule = self._work_on(history, algorithm)
            found = self._strategy.assess(track, schedule)
            for name, rows in found.tables.items():
                tables.setdefault(name, []).extend({"algorithm": label} | row for row in rows)
            settings.append(found.setting)
            whose = f"{label}: " if len(self.scope.algorithms) > 1 else ""
            warnings += [whose + text for text in found.warnings]
        return Findings(np.ones(len(history.scores)), tables, np.array(settings), warnings)

    def _work_on(self, history: History, algorithm: int) -> tuple[Track, Schedule]:
        share, odd = divmod(self.expected_runs(history), len(self.scope.algorithms))
        schedule = self._strategy.schedule(share + (algorithm < odd), self._batch_size)
        return Track.of(self.scope, history, algorithm), schedule


def _without_repeats(plan: Plan, track: Track, rng: np.random.Generator) -> Plan:
    """A second run of a setting on a problem would tell nothing. If no run is left, random ones stand in."""
    made = np.column_stack([track.settings, track.problems])

    def new_rows(settings: Floats, problems: Ints) -> Ints:
        first = distinct(np.vstack([made, np.column_stack([settings, problems])]))[0]
        return first[first >= len(made)] - len(made)

    rows = new_rows(plan.settings, plan.problems)
    if not len(rows):
        settings, problems = track.scope.parameters.sample(_SPARES, rng), rng.choice(track.problems, _SPARES)
        rows = new_rows(settings, problems)[: len(plan.problems)]
        plan, rows = (
            plan._replace(settings=settings[rows], problems=problems[rows], caps=None),
            np.arange(len(rows)),
        )
    notes = {name: note[rows] if name == "block" else note for name, note in plan.notes.items()}
    caps = None if plan.caps is None else plan.caps[rows]
    return Plan(plan.stage, plan.settings[rows], plan.problems[rows], notes, caps)
