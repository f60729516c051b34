import pytest

from surrogate_tune.config.experiment import Experiment

UNIT = {"low": 0, "high": 1}


def searching(algorithm, **variables):
    return {"problem": {"python": "m.py:f", "variables": variables}, "algorithm": algorithm, "budget": 9}


def tuning(tuner, **parameters):
    return {
        "algorithm": {"python": "m.py:f"},
        "parameters": parameters,
        "tuner": tuner,
        "budget": {"runs": 99},
    }


@pytest.mark.parametrize(
    ("config", "start"),
    [
        (searching("auto", a=UNIT | {"levels": 5}, b=UNIT), "`levels` of a is ignored by the algorithm auto"),
        (searching("es", a={"values": [1, 2], "prior": [1, 3]}), "`prior` of a is ignored"),
        (searching("ga", a=UNIT | {"default": 0}), "`default` of a is ignored"),
        (searching("auto", a=UNIT | {"default": 0}, b=UNIT), "`default` is ignored unless every"),
        (searching("auto", a=UNIT | {"default": 0.3, "step": 0.5}), "`default` is ignored, as"),
        (searching({"python": "m.py:f"}, a={"low": 1, "high": 9, "log": True}), "`log` of a is ignored"),
        (tuning("sequential", a=UNIT | {"levels": 3}), "`levels` of a is ignored by the tuner sequential"),
        (tuning("sequential", a=UNIT | {"bins": 3}), "`bins` of a is ignored by the tuner sequential"),
        (searching("auto", a=UNIT | {"bins": 3}), "`bins` of a is ignored by the algorithm auto"),
        (tuning("grid", a=UNIT | {"bins": 3, "step": 0.25}), "`bins` of a is ignored by the tuner grid"),
        (tuning("grid", a=UNIT), "the tuner grid tries only 5 points of a,"),
        (
            tuning("importance-sampling", a=UNIT, b=UNIT | {"bins": 4}, c=UNIT | {"high": 99, "type": "int"}),
            "the tuner importance-sampling tries only 5 points of a, c, and nothing between them. "
            "Give `levels` to choose how many, or `bins`",
        ),
        (tuning("importance-sampling", a=UNIT | {"step": 0.1}, b=UNIT | {"high": 9, "type": "int"}), None),
        (tuning("grid", a={"values": [1, 2], "prior": [1, 3]}), "`prior` of a is ignored"),
        (tuning("grid", a={"values": [1, 2.5], "type": "int"}), "`type: int` of a is ignored"),
        (tuning("sequential", a={"values": [1, 2], "default": None}), "`default: null` of a is ignored"),
        (searching("auto", a=UNIT | {"default": 0.5, "step": 0.5}, b={"low": 2, "high": 2}), None),
        (tuning("importance-sampling", a=UNIT | {"levels": 2, "prior": [1, 2], "default": 0}), None),
    ],
)
def test_a_key_is_used_or_warned_of(lab, config, start):
    lab.write("m.py", "def f(params): ...")
    warnings = Experiment(config).warnings
    if start is None:
        assert not warnings
    else:
        assert len(warnings) == 1 and warnings[0].startswith(start)
