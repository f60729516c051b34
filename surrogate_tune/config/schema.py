"""The top level of a config. Problems, algorithms and tuners bring their own options."""

from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from surrogate_tune.config.match import MatchSpec
from surrogate_tune.core.goals import MOST_OBJECTIVES, objectives_in
from surrogate_tune.core.match import CHI_SQUARE
from surrogate_tune.core.over_runs import OverRuns
from surrogate_tune.core.space.spec import RangeSpec
from surrogate_tune.core.space.syntax import parse
from surrogate_tune.errors import BadValue, within
from surrogate_tune.inputs.options import File, Flag, Int, Options, Real, Seconds, Text
from surrogate_tune.workers.batch import ClusterSpec


class Budget(Options):
    """A number alone means `evaluations`."""

    evaluations: Int | None = Field(None, ge=1, lt=2**62, description="Of the problem, in each run")
    runs: Int | None = Field(None, ge=1, description="At most, all told")
    timeout: Seconds | None = Field(None, description="For each call of the user's code")
    time: Seconds | None = Field(None, description="Wall time for the whole experiment, validation included")
    first_failures: Int = Field(20, ge=1, description="Stop if so many calls at the start all fail")

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, data: Any) -> Any:
        return data if isinstance(data, dict | Budget) else {"evaluations": data}


class GoalSpec(Options):
    """What is wanted of the outputs. Without it, `value` is minimised."""

    minimize: Text | list[Text] | None = Field(
        None,
        description="An output, or an expression of outputs and variables; a list of them for a trade-off",
    )
    maximize: Text | list[Text] | None = Field(None, description="The same, where higher is better")
    match: dict[Text, MatchSpec] | None = Field(
        None, description="Calibration: outputs, each with its measurements. The objective is `chi_square`"
    )
    subject_to: list[Text] = Field([], description="Limits, such as `stress <= 235` or `9.9 <= f <= 10.1`")
    target: Real | None = Field(
        None, description="Good enough: a run stops there, and has the output `evaluations_to_target`"
    )
    over_runs: Text | None = Field(
        None,
        description="What a tuner makes best: typical (by ranks), mean, median, or a quantile such as 90%; "
        "by default typical, or mean for a time",
    )
    timeout_penalty: Real | None = Field(
        None,
        ge=1,
        description="A run that times out or fails counts as so many times `budget.timeout`; by default 10 "
        "for seconds and cpu_seconds. Given for another objective, it says that this is a time",
    )

    @field_validator("over_runs", mode="before")
    @classmethod
    def _statistic(cls, written: Any) -> Any:
        return None if written is None else OverRuns.parse(written).name

    @field_validator("minimize", "maximize", mode="before")
    @classmethod
    def _objectives(cls, written: Any) -> Any:
        objectives = _expressions(written)
        return objectives if len(objectives) > 1 else next(iter(objectives), None)

    @field_validator("subject_to", mode="before")
    @classmethod
    def _limits(cls, written: Any) -> Any:
        return _expressions(written)

    @model_validator(mode="after")
    def _few_objectives(self) -> "GoalSpec":
        texts = [own.expression for own in objectives_in(dict(self))]
        key = "maximize" if self.maximize else "minimize"
        if len(texts) > MOST_OBJECTIVES:
            reason = f"a goal has at most {MOST_OBJECTIVES} objectives, and this has {len(texts)}"
            raise BadValue(f"{reason}; put a limit on some, or combine them in an expression", key)
        for text in texts:
            if texts.count(text) > 1:
                raise BadValue(f"has the objective '{text}' twice", key)
        if len(texts) > 1 and self.target is not None:
            raise BadValue("is a value of one objective, and this goal has several", "target")
        return self

    @model_validator(mode="after")
    def _measurements(self) -> "GoalSpec":
        if self.match is None:
            return self
        if not self.match:
            raise BadValue("should name an output, as in {curve: {file: measured.csv}}", "match")
        for output, measurements in self.match.items():
            with within("match", output):
                measurements.read(output)
        key = "minimize" if self.minimize else "maximize"
        with within(key):
            names = [name for own in objectives_in(dict(self)) for name in parse(own.expression).names]
        if (self.minimize or self.maximize) and CHI_SQUARE not in names:
            reason = f"leaves `match` unused. Omit it, or name {CHI_SQUARE}, the misfit, among the objectives"
            raise BadValue(reason, key)
        return self


def _expressions(written: Any) -> list[Any]:
    """One needs no list. In a list within brackets, YAML splits `max(a, b)` at its comma."""
    if not isinstance(written, list | tuple):
        return [] if written is None else [written]
    joined: list[Any] = []
    for item in written:
        if joined and isinstance(joined[-1], str) and joined[-1].count("(") > joined[-1].count(")"):
            joined[-1] = f"{joined[-1]}, {item}"
        else:
            joined.append(item)
    return joined


class Config(Options):
    """The keys at the top of a config."""

    seed: Int = Field(0, ge=0, description="Every random number derives from it")
    problem: Any = Field(None, description="A name, a mapping or a list of those")
    algorithm: Any = Field("auto", description="A name, a mapping or a list of those")
    goal: GoalSpec | None = Field(None, description="The objective, and limits on the outputs")
    tuner: Any = Field("repeat", description="A name or a mapping")
    parameters: dict[Text, RangeSpec] = Field({}, description="The ranges that the tuner explores")
    forbidden: list[Text] = Field([], description="Conditions that exclude a setting")
    initial_settings: Any = Field(
        None, description="For the tuner to try first: a list of mappings, or a CSV"
    )
    instances: list[Text] = Field(
        [], description="For an algorithm that brings its own problems; `*` matches files"
    )
    test_instances: list[Text] = Field([], description="Used only to validate the recommended setting")
    deterministic: Flag = Field(
        False, description="The seed has no effect, so a setting needs one run on each instance or problem"
    )
    budget: Budget = Field(Budget.model_validate({}), description="Limits on evaluations, runs and time")
    start_from: File | None = Field(
        None, description="Earlier evaluations, which cost no budget: a CSV or a results file"
    )
    maximize: Flag = Field(False, description="Higher values are better; in place of a `goal`")
    validation_pairs: Int | None = Field(
        None,
        ge=0,
        description="Fresh runs of the recommended setting, each paired with one of the default; "
        "by default 30, or fewer where they are set aside from a small budget",
    )
    score: Literal["fresh", "best-ever"] = Field(
        "fresh",
        description="Of a run on a noisy problem: its final design evaluated afresh, or its best value",
    )
    final_evaluations: Int | None = Field(
        None,
        ge=1,
        le=10**6,
        description="For a fresh score, beyond the budget; by default a tenth of it, 3 to 100",
    )
    record_evaluations: Literal["auto", "all", "none"] = Field(
        "auto", description="Whether every evaluation is stored, or only each run's result"
    )
    folder: File | None = Field(None, description="Where paths resolve, in place of the config's own folder")
    jobs: Int | None = Field(None, ge=1, description="Workers, unless --jobs says otherwise")
    asynchronous: Flag = Field(
        False,
        description="A free worker gets a new call at once, planned from all that has finished; "
        "the numbers then depend on timing",
    )
    threads: Int = Field(1, ge=1, description="BLAS and OpenMP threads of each worker and its commands")
    cluster: ClusterSpec | None = Field(None, description="Run the workers as jobs of Slurm, PBS, SGE or LSF")

    @model_validator(mode="after")
    def _a_call_fits_a_job(self) -> "Config":
        if self.cluster and not self.cluster.lanes_per_job(self.threads):
            raise BadValue(f"should be at least `threads`, which is {self.threads}", "cluster", "cores")
        return self

    @model_validator(mode="before")
    @classmethod
    def _as_typed(cls, data: Any) -> Any:
        """A key with nothing after it is absent, and one condition or instance needs no list."""
        if not isinstance(data, dict):
            return data
        lists = ("forbidden", "instances", "test_instances")
        return {
            key: [value] if key in lists and isinstance(value, str) else value
            for key, value in data.items()
            if value is not None or key not in cls.model_fields
        }
