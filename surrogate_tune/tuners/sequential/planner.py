"""Planning batches so that their sequence does not depend on when the scores arrive.

Nothing is cached: a batch is a function of the algorithm's earlier batches and of the scores of all of them,
or of all but the last. The model's hyperparameters travel in the batches' notes.
"""

from math import ceil
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from surrogate_tune.arrays import Floats, Ints, distinct, stream
from surrogate_tune.tuners.base import Batch, Findings, History, Rows, Scope
from surrogate_tune.tuners.sequential import propose
from surrogate_tune.tuners.sequential.findings import assess
from surrogate_tune.tuners.sequential.model import Model, Notes
from surrogate_tune.tuners.sequential.sample import Sample
from surrogate_tune.tuners.sequential.schedule import Schedule, Stage, spread
from surrogate_tune.tuners.sequential.screen import default_setting, fill

_DRAWS, _PROBLEMS = 1, 2  # families of random streams
_RERUN_SHARE = 0.1  # of the search, spent on its leaders so that a lucky one is found out
_FIELD = 6  # contenders at the start of the race; two are left at its end


class _Track(NamedTuple):
    """One algorithm's batches, and the scores of their leading runs."""

    batches: list[Batch]
    scores: Floats

    @property
    def planned(self) -> int:
        return sum(map(len, self.batches))


class SequentialPlanner:
    def __init__(self, scope: Scope, batch_size: int | None, capping: bool) -> None:
        self.scope, self._batch_size, self._capping = scope, batch_size, capping

    def expected_runs(self, history: History) -> int:
        if not self.scope.time_limited:
            return self.scope.runs or 0
        likely = history.affordable or history.planned or self.scope.runs or 1
        return min(likely, self.scope.runs or likely)

    def _schedule(self, history: History, algorithm: int) -> Schedule:
        share, odd = divmod(self.expected_runs(history), len(self.scope.algorithms))
        return Schedule(share + (algorithm < odd), len(self.scope.parameters), self._batch_size)

    def ask(self, history: History) -> Batch | None:
        left, count = self.expected_runs(history) - history.planned, len(self.scope.algorithms)
        first = int(history.batches[-1].algorithms[0]) + 1 if history.batches else 0
        for algorithm in (turn % count for turn in range(first, first + count)):
            track, schedule = _track(history, algorithm), self._schedule(history, algorithm)
            if left > 0 and track.planned < schedule.runs:
                return self._plan(algorithm, schedule, track, left)
        return None

    def conclude(self, history: History) -> Findings:
        tables: dict[str, Rows] = {}
        settings, warnings = [], []
        for algorithm, label in enumerate(self.scope.algorithms):
            track = _track(history, algorithm)
            sample = Sample(self.scope.parameters, track.batches, track.scores)
            model = self._model(sample, self._schedule(history, algorithm), {}, wary=True)
            found = assess(self.scope, sample, model)
            for name, rows in found.tables.items():
                tables.setdefault(name, []).extend({"algorithm": label} | row for row in rows)
            settings.append(found.setting)
            whose = f"{label}: " if len(self.scope.algorithms) > 1 else ""
            warnings += [whose + text for text in found.warnings]
        return Findings(np.ones(len(history.scores)), tables, np.array(settings), warnings)

    def _plan(self, algorithm: int, schedule: Schedule, track: _Track, left: int) -> Batch | None:
        space, planned = self.scope.parameters, track.planned
        stage, size = schedule.stage(planned), min(schedule.size(planned), left)
        rng = stream(self.scope.seed, _DRAWS, algorithm, len(track.batches))
        earlier = np.vstack([np.empty((0, len(space))), *(batch.settings for batch in track.batches)])
        model, replicates = None, schedule.replicates
        if stage != Stage.SCREEN:
            ahead = schedule.runs_ahead(planned) and track.batches[-1].stage != Stage.SCREEN
            seen = planned - len(track.batches[-1]) * ahead
            if len(track.scores) < seen:
                return None
            sample = Sample(space, track.batches, track.scores[:seen])
            model = self._model(sample, schedule, track.batches[-1].notes, wary=stage == Stage.RACE)
        if model is None:
            stage, count = Stage.SCREEN, ceil(size / replicates)
            default = earlier[:0] if planned else default_setting(space, rng)
            filled = fill(space, count, np.vstack([earlier, default]), rng)
            settings = np.vstack([default, filled])
        else:
            replicates = model.replicates
            settings = self._choose(model, schedule, earlier, ceil(size / replicates), rng)
        settings = settings.repeat(replicates, axis=0)[:size]
        notes: dict[str, NDArray[Any]] = dict(model.notes) if model else {}
        pool = self._pool(schedule, track)
        notes["problems_in_use"] = np.array([len(pool)])
        owners = distinct(np.vstack([earlier, settings]))[1]
        met = np.concatenate([np.empty(0, int), *(batch.problems for batch in track.batches)])
        problems = spread(owners[planned:], owners[:planned], met, pool, rng).astype(np.int32)
        return Batch(int(stage), np.full(size, algorithm, dtype=np.int32), problems, settings, notes)

    def _pool(self, schedule: Schedule, track: _Track) -> Ints:
        """Those in use. One that joined after a screen would see only good settings and rank them low."""
        count = schedule.problem_count(len(self.scope.problems), self.scope.instances)
        if schedule.stage(track.planned) != Stage.SCREEN:
            count = track.batches[-1].notes["problems_in_use"][0]
        return stream(self.scope.seed, _PROBLEMS).permutation(len(self.scope.problems))[:count]

    def _model(self, sample: Sample, schedule: Schedule, notes: Notes, wary: bool) -> Model | None:
        """None while the runs give no direction."""
        if not (sample.telling and sample.inside.any()):
            return None
        replicates = 1 if sample.deterministic else schedule.replicates
        return Model(sample, replicates, notes, wary, self.scope.over_runs)

    def _choose(
        self, model: Model, schedule: Schedule, earlier: Floats, count: int, rng: np.random.Generator
    ) -> Floats:
        """The settings of `count` more rows."""
        sample, planned = model.sample, len(earlier)
        stage, pending = schedule.stage(planned), earlier[len(sample) :: model.replicates]
        # Another run of a deterministic algorithm tells something only on another problem.
        settled = sample.deterministic and sample.counts[model.ranking[:2]].min() > sample.problems.max()
        if stage == Stage.RACE and not settled:
            progress = (planned - schedule.race_start) / (schedule.runs - schedule.race_start)
            field = round(_FIELD * (2 / _FIELD) ** progress)
            best = propose.predicted_best(model, rng, 4) if progress < 0.5 else earlier[:0]
            return np.vstack([best, propose.race(model, count - len(best), field)])
        reruns = 0 if settled else int(_RERUN_SHARE * count + rng.random())
        wide, boldness = stage == Stage.NARROW, 1.0 if sample.deterministic else schedule.boldness
        new = propose.promising(model, count - reruns, earlier, pending, wide, boldness, rng)
        return np.vstack([new, propose.race(model, reruns, 2)])


def _track(history: History, algorithm: int) -> _Track:
    batches, scores, start = [], [np.empty(0)], 0
    for batch in history.batches:
        if batch.algorithms[0] == algorithm:
            batches.append(batch)
            scores.append(history.scores[start : start + len(batch)])
        start += len(batch)
    return _Track(batches, np.concatenate(scores))
