import pytest

from surrogate_tune.config.experiment import Experiment
from surrogate_tune.errors import InputError

CONFIG = """algorithm: {python: "m.py:cost"}
tuner: sequential
budget: {runs: 16}
parameters:
  method: {values: [de, pso], default: de}
  size: {low: 4, high: 40, type: int, default: 50}
  elite: {low: 1, high: size / 2, type: int, when: method == "de"}
  rate: {low: 0, high: 1, step: 0.25, default: 0.5}
  mode: {values: [true, false], default: true}
forbidden: method == "pso" and size < 10
initial_settings: """
DEFAULTS = {"method": "de", "size": 50, "rate": 0.5, "mode": True}
EXPECTED = [DEFAULTS | {"method": "pso", "size": 20, "mode": False}, DEFAULTS | {"elite": 3}]


@pytest.fixture
def settings(lab):
    lab.write("m.py", "def cost(method, size, rate, mode, elite=0): return size + rate + elite")

    def settings(written, csv=""):
        lab.write("s.csv", csv)
        scope = Experiment(lab.write("c.yaml", CONFIG + written)).scope
        return list(map(scope.parameters.values, scope.initial))

    return settings


def test_a_list_is_filled_in_and_merged(settings):
    written = "[{method: pso, size: 20, mode: false}, {elite: 3, rate: NA}, "
    assert settings(written + "{Method: PSO, param.size: 2e1, elite: 99, mode: False}]") == EXPECTED
    assert settings("{elite: 3, size: 50, mode: true}") == EXPECTED[1:]


@pytest.mark.parametrize(
    "csv",
    [
        "method,size,elite,mode\npso,20,NA,FALSE\nde,,3,true\n,50,3,",
        "param.method;Size;elite;rate;mode\npso;20;;0,5;false\nde;;3;;",
        "run,size,param.method,param.size,param.elite,param.mode\n0,7,pso,20,inactive,false\n1,7,de,,3,",
    ],
)
def test_a_csv(settings, csv):
    assert settings("s.csv", csv) == EXPECTED


@pytest.mark.parametrize(
    ("name", "value", "fault"),
    [
        ("size", "41", "size is 41, but it should be from 4 to 40"),
        ("size", "4.5", "whole number"),
        ("size", "5", "elite is 3, but it should be from 1 to 2"),
        ("rate", "0.3", "in steps of 0.25"),
        ("method", "ga", "unknown value 'ga'"),
    ],
)
def test_a_bad_value_is_named_by_line(settings, name, value, fault):
    with pytest.raises(InputError, match=f"c.yaml, line 13: .*{fault}"):
        settings(f"\n- {{elite: 1}}\n- {{elite: 3, {name}: {value}}}")
    with pytest.raises(InputError, match=f"s.csv, line 3: .*{fault}"):
        settings("s.csv", f"elite,{name}\n1,\n3,{value}")


@pytest.mark.parametrize(
    ("written", "csv", "fault"),
    [
        ("[{sise: 5}]", "", "line 11: .*did you mean 'size'"),
        ("s.csv", "elite,sise\n1,5", "s.csv, .*line 2: .*did you mean 'size'"),
        ("s.csv", "size,param.size\n5,6", "size is given twice"),
        ("s.csv", "method,size\npso,12\npso,5", "s.csv, line 3: .*forbidden by"),
        ("[{size: 8}]", "", "line 11: .*elite needs a value"),
        ("[5]", "", "should be a mapping"),
        ("gone.csv", "", "line 11: .*a CSV that exists"),
    ],
)
def test_other_faults(settings, written, csv, fault):
    with pytest.raises(InputError, match=fault):
        settings(written, csv)


def test_reports_give_settings_and_a_changed_file_stops_resuming(settings, lab):
    settings("s.csv", "elite\n3")
    assert "the tuner grid takes none" in lab.run("--set", "tuner=grid", status=2).stderr
    lab.run()
    assert "initial_settings" not in lab.tool("report", "best", "out.h5", "--format", "yaml").stdout
    for kind in ("best", "runs"):
        read = settings("s.csv", lab.tool("report", kind, "out.h5", "--format", "csv").stdout)
        costs = {own["size"] + own["rate"] + own.get("elite", 0) for own in read}
        assert costs == set(map(float, lab.column("value", kind)))
    assert "s.csv changed since" in lab.run(status=2).stderr


def test_a_default_that_is_not_listed_may_be_named(lab):
    config = {"problem": "truss-10", "algorithm": "ga", "parameters": {"population_size": [11, 13]}}
    config |= {"tuner": "sequential", "budget": {"evaluations": 100, "runs": 16}}
    default = Experiment(config).scope.parameters.ranges[0].default
    scope = Experiment(config | {"initial_settings": [{"population_size": default}, {}]}).scope
    assert list(map(scope.parameters.values, scope.initial)) == [{"population_size": default}]
