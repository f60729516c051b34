"""irace's budget, bounds and capping as a config's `budget` and `goal`."""

from surrogate_tune.importers.irace.scenario import Scenario
from surrogate_tune.importers.notes import Notes
from surrogate_tune.inputs.numbers import counted, spell
from surrogate_tune.inputs.options import Plain
from surrogate_tune.inputs.yaml_writer import Entry


def workers(scenario: Scenario) -> int:
    return max(int(scenario.number("parallel")), 1)


def is_capped(scenario: Scenario, notes: Notes) -> bool:
    """Whether the cost is a time that irace would cap. If it is a quality, capping would ruin it."""
    bound = scenario.number("boundMax")
    capped = bool(scenario.number("capping"))
    if scenario.values.get("capping") is None and bound and scenario.number("maxTime"):
        capped = scenario.is_version_4
        if not capped:
            notes.differs(
                scenario.line("boundMax"),
                "runs are not capped, as in irace 3; irace 4 would cap them. If the cost is a time, "
                "add capping = 1 and import again",
            )
    if capped and not bound:
        notes.refuse(scenario.line("capping"), "capping needs a boundMax above 0")
    if capped and 0 < scenario.number("boundPar") < 1:
        notes.refuse(scenario.line("boundPar"), "boundPar should be at least 1")
    if not capped and scenario.number("boundPar") not in (0, 1):
        notes.differs(scenario.line("boundPar"), "boundPar is ignored without capping: costs are as printed")
    return capped


def timed_goal(scenario: Scenario) -> Entry:
    penalty = Plain(spell(scenario.number("boundPar") or 1))
    remark = "capping: the cost is a time in seconds, and a time-out counts as boundPar times boundMax."
    return Entry("goal", {"minimize": "value", "timeout_penalty": penalty}, remark)


def budget(scenario: Scenario, capped: bool, test_runs: int, notes: Notes) -> tuple[Entry, Entry, Entry]:
    """The runs, the time and the timeout."""
    return _runs(scenario, test_runs, notes), _time(scenario, notes), _timeout(scenario, capped, notes)


def _runs(scenario: Scenario, test_runs: int, notes: Notes) -> Entry:
    origin = "maxExperiments"
    if scenario.number("minExperiments"):
        line = scenario.line("minExperiments")
        if scenario.number("maxExperiments") or scenario.number("maxTime"):
            notes.differs(line, "minExperiments is ignored beside another budget")
        else:
            origin = "minExperiments"
            notes.differs(line, "minExperiments is the whole budget; irace raises it if its races need more")
    runs = int(scenario.number(origin))
    if not (runs or scenario.number("maxTime")):
        notes.warn(scenario.line(origin), "sets no maxExperiments; set budget.runs, or there is no limit")
    if runs and test_runs:  # irace tests after its budget, and we test within ours
        remark = f"{runs} for tuning ({origin}) and {test_runs} on the test instances."
        return Entry("runs", runs + test_runs, remark)
    return Entry("runs", runs or None, f"{origin}.")


def _time(scenario: Scenario, notes: Notes) -> Entry:
    total = scenario.number("maxTime")
    if not total:
        return Entry("time", None)
    wall = spell(total / workers(scenario))
    notes.differs(
        scenario.line("maxTime"),
        f"maxTime is a sum of the times that runs report, but budget.time is wall time, validation included: "
        f"{wall} s on {counted(workers(scenario), 'worker')}",
    )
    return Entry("time", Plain(wall), "maxTime / parallel, in seconds. Change it together with jobs.")


def _timeout(scenario: Scenario, capped: bool, notes: Notes) -> Entry:
    timeout = scenario.number("targetRunnerTimeout")
    if not capped:
        return Entry("timeout", Plain(spell(timeout)) if timeout else None)
    bound = spell(scenario.number("boundMax"))
    notes.differs(
        scenario.line("boundMax"),
        f"a run is also ended after {bound} s of wall time, whatever time the runner counts",
    )
    if timeout:
        notes.differs(scenario.line("targetRunnerTimeout"), "targetRunnerTimeout gives way to boundMax")
    return Entry("timeout", Plain(bound), "boundMax.")
