"""The search for few parameters, led by Kriging. The model's hyperparameters travel in the batches' notes."""

from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray

from surrogate_tune.arrays import Floats, Ints, distinct, stream
from surrogate_tune.tuners.base import Scope
from surrogate_tune.tuners.sequential import propose
from surrogate_tune.tuners.sequential.findings import Assessment, assess
from surrogate_tune.tuners.sequential.model import Model, Notes
from surrogate_tune.tuners.sequential.sample import Sample
from surrogate_tune.tuners.sequential.schedule import PROBLEMS_STREAM, Schedule, Stage, spread
from surrogate_tune.tuners.sequential.screen import fill, first_settings
from surrogate_tune.tuners.sequential.track import Plan, Track
from surrogate_tune.tuners.sequential.verdicts import Tests

_RERUN_SHARE = 0.1  # of the search, spent on its leaders so that a lucky one is found out
_FIELD = 6  # contenders at the start of the race; two are left at its end


class KrigingStrategy:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope

    def schedule(self, runs: int, batch_size: int | None) -> Schedule:
        return Schedule(runs, len(self.scope.parameters), batch_size)

    def assess(self, track: Track, schedule: Schedule) -> Assessment:
        """Verdicts go by ranks whatever the aim, because a few extreme runs would decide a test of means."""
        sample = track.sample(len(track.scores))
        model = of_ranks = self._model(sample, schedule, {}, wary=True)
        if model and not self.scope.over_runs.by_rank:
            of_ranks = Model(sample, model.replicates, model.notes, wary=False)
        return assess(self.scope, sample, model, Tests(of_ranks) if of_ranks else None)

    def plan(self, track: Track, schedule: Schedule, size: int, rng: np.random.Generator) -> Plan | None:
        space, planned, earlier = self.scope.parameters, track.planned, track.settings
        stage, model, replicates = schedule.stage(planned), None, schedule.replicates
        pending = earlier[:0]
        if stage != Stage.SCREEN:
            if (seen := track.seen(schedule)) is None:
                return None
            pending = track.pending(seen)
            model = self._model(
                track.sample(seen), schedule, track.batches[-1].notes, wary=stage == Stage.RACE
            )
        if model is None:
            first = earlier[:0] if planned else first_settings(self.scope, rng)
            if self.scope.initial is not None:  # each of the user's own is tried, however small the screen
                size = max(size, min(len(first) * replicates, schedule.runs))
            filled = fill(space, ceil(size / replicates), np.vstack([earlier, first]), rng)
            stage, settings = Stage.SCREEN, np.vstack([first, filled])
        else:
            replicates = model.replicates
            settings = self._choose(
                model, schedule, earlier, pending[::replicates], ceil(size / replicates), rng
            )
        settings = settings.repeat(replicates, axis=0)[:size]

        pool = self._pool(schedule, track)
        notes: dict[str, NDArray[Any]] = dict(model.notes) if model else {}
        notes["problems_in_use"] = np.array([len(pool)])
        if model:
            notes["leader"] = model.sample.settings[model.ranking[0]]
        owners = distinct(np.vstack([earlier, settings]))[1]
        return Plan(
            stage, settings, spread(owners[planned:], owners[:planned], track.problems, pool, rng), notes
        )

    def _pool(self, schedule: Schedule, track: Track) -> Ints:
        """Those in use. One that joined after a screen would see only good settings and rank them low."""
        count = schedule.problem_count(len(self.scope.problems), self.scope.instances)
        if schedule.stage(track.planned) != Stage.SCREEN:
            count = track.batches[-1].notes["problems_in_use"][0]
        return stream(self.scope.seed, PROBLEMS_STREAM).permutation(len(self.scope.problems))[:count]

    def _model(self, sample: Sample, schedule: Schedule, notes: Notes, wary: bool) -> Model | None:
        """None while the runs give no direction."""
        if not (sample.telling and sample.inside.any()):
            return None
        replicates = 1 if sample.deterministic else schedule.replicates
        return Model(sample, replicates, notes, wary, self.scope.over_runs)

    def _choose(
        self,
        model: Model,
        schedule: Schedule,
        earlier: Floats,
        pending: Floats,
        count: int,
        rng: np.random.Generator,
    ) -> Floats:
        """The settings of `count` more rows."""
        sample, planned = model.sample, len(earlier)
        stage = schedule.stage(planned)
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
