import math
import re
from pathlib import Path

import pytest

from surrogate_tune.errors import InputError
from surrogate_tune.importers.dakota import convert

TWO = "objective_functions 2 descriptors 'f' 'g'"
SQUARE = "continuous_design 2 descriptors 'a' 'b' lower_bounds 0 0 upper_bounds 4 4"


def test_the_example_is_what_the_import_writes(lab):
    lab.tool("init", "dakota")
    lab.tool("import", "dakota", "tank.in", "-o", "tank.yaml")  # which refuses a file that differs
    said = lab.tool("check", "tank.yaml").stdout
    assert float(re.search(r"gave area (\S+)", said)[1]) == pytest.approx(2 * math.pi * 1.2 * (1.2 + 1.5))


def test_spellings_of_one_study_agree(imported):
    plain = imported(
        variables="continuous_design 3 lower_bounds 0 0 0 upper_bounds 0.1 0.2 0.3 descriptors 'a#' 'b' 'c'",
        responses="objective_functions 1 nonlinear_inequality_constraints 1 upper_bounds 150",
    )[0]
    terse = imported(
        method="coliny_cob, max_func = 9 # it's a comment",
        variables="""\\\n continuous_des=3 cdv_lower_bounds 3 * 0. upper .1:.1:.3 desc "a#", 'b', 'c'""",
        responses="num_objective_functions 1 nonlinear_ineq 1 nonlinear_inequality_upper_bounds 1.5D+02",
    )[0]
    assert terse.built[0].variables == plain.built[0].variables
    assert (terse.config.goal, terse.config.budget) == (plain.config.goal, plain.config.budget)
    assert plain.config.goal.subject_to == ["nln_ineq_con_1 <= 150"]


def test_pointers_choose_among_blocks(imported):
    experiment, warnings = imported(
        environment="top_method_pointer 'M'",
        method="id_method 'UQ' polynomial_chaos\nmethod id_method 'M' soga model_pointer 'TRUE'",
        model="surrogate global\nmodel id_model 'TRUE' single variables_pointer 'V'",
        variables=f"id_variables 'V' {SQUARE}\nvariables id_variables 'U' normal_uncertain 1 means 0",
    )
    assert experiment.built[0].variables.names == ["a", "b"]
    assert "line 4: the study does not use this variables block" in warnings


@pytest.mark.parametrize(
    ("method", "responses", "minimize", "maximize"),
    [
        ("moga", f"{TWO} sense 'max' 'min'", "g", "f"),
        ("soga", f"{TWO} sense 'max'", None, ["f", "g"]),
        ("soga", f"{TWO} weights 2 10 sense 'min' 'max' primary_scales 4 100", "2 * f - 10 * g", None),
        (
            "soga scaling",
            f"{TWO} weights 2 10 sense 'max' 'min' primary_scales 4 100",
            "-0.5 * f + 0.1 * g",
            None,
        ),
        (
            "soga scaling",
            "objective_functions 1 descriptors 'lift/drag' primary_scales -1",
            None,
            "`lift/drag`",
        ),
    ],
)
def test_objectives(imported, method, responses, minimize, maximize):
    goal = imported(method=method, responses=responses)[0].config.goal
    assert (goal.minimize, goal.maximize) == (minimize, maximize)


def test_constraints(imported):
    experiment, warnings = imported(
        method="soga constraint_tolerance 0.01",
        variables=f"{SQUARE} linear_inequality_constraint_matrix 1 -2 0 1 linear_inequality_lower_bounds -3 1 "
        "linear_inequality_upper_bounds 0 1e30",
        responses="objective_functions 1 nonlinear_inequality_constraints 2 lower_bounds 1 -inf upper_bounds 2 0 "
        "nonlinear_equality_constraints 1 targets 5 descriptors 'f' 'g' 'h' 'e'",
    )
    assert experiment.config.goal.subject_to == ["1 <= g <= 2", "h <= 0", "4.99 <= e <= 5.01"]
    assert experiment.problems[0].options.forbidden == ["a - 2 * b < -3", "a - 2 * b > 0", "b < 1"]
    assert "e = 5 becomes the band" in warnings


def test_calibration_has_dakotas_sum_of_squares(lab, imported):
    lab.write("d.sh", '#!/bin/sh\necho 3 5 >"$2"\n')
    lab.write("e.dat", "%id a seconds va vs\n1 1 1 4 16\n2 3 4 1 1\n")
    imported(
        method="nl2sol max_function_evaluations 1",
        interface="fork analysis_drivers 'd.sh'",
        responses="calibration_terms 2 descriptors 'a' 'seconds' weights 2 10 "
        "calibration_data_file 'e.dat' num_experiments 2 variance_type 'scalar'",
    )
    # For the first experiment alone, Dakota prints the residual norm 3.4641016151, the root of 12.
    assert re.search(r"chi_square 22\b", lab.tool("check", "c.yaml").stdout)


def test_sampling(imported):
    experiment, warnings = imported(
        method="sampling samples 30 seed 4 sample_type lhs variance_based_decomp",
        variables="uniform_uncertain 1 lower_bounds 1 upper_bounds 2 continuous_design 1 initial_point 3",
        responses="response_functions 6",
        output="elsewhere/c.yaml",
    )
    assert (experiment.algorithms[0].name, experiment.config.budget.evaluations) == ("space-filling", 30)
    assert (experiment.built[0].variables.names, experiment.config.seed) == (["uuv_1"], 4)
    assert experiment.problems[0].options.folder.resolve() == Path.cwd()
    assert "report sensitivity" in warnings


@pytest.mark.parametrize(
    ("keywords", "jobs", "retries"),
    [
        ("failure_capture retry 2", 1, 2),
        ("asynch", None, 0),
        ("asynchronous evaluation_concurrency 3 file_tag", 3, 0),
    ],
)
def test_workers_and_retries(imported, keywords, jobs, retries):
    experiment = imported(interface=f"fork analysis_drivers 'true' {keywords}")[0]
    assert (experiment.config.jobs, experiment.config.asynchronous) == (jobs, jobs != 1)
    assert experiment.problems[0].options.retries == retries


@pytest.mark.parametrize(
    ("block", "text", "message"),
    [
        (
            "method",
            "list_parameter_study list_of_points 1 2",
            "line 1: list_parameter_study does not translate",
        ),
        ("method", "gpais", "line 1: method gpais does not translate"),
        ("method", "soga\nmethod moga", "line 2: method could be meant, and so could that of line 1"),
        ("method", "soga model_pointer 'M'", "line 1: model_pointer names an unknown model 'M'"),
        ("model", "nested", "line 5: nested does not translate"),
        ("variables", "continuous_design 1", "line 2: continuous_design needs finite lower_bounds"),
        ("variables", f"{SQUARE}\n\ninitial_point 1", "line 4: initial_point has 1 value, but should have 2"),
        ("variables", f"{SQUARE} upper_bounds 5 5", "upper_bounds is given twice"),
        ("variables", f"{SQUARE} normal_unc 1", "normal_uncertain does not translate"),
        ("variables", f"{SQUARE} linear_equality_constraint_matrix 1 1", "matrix does not translate"),
        ("variables", f"{SQUARE} initial_pont 1 1", "did you mean 'initial_point'"),
        ("variables", f"{SQUARE} initial_point {{a}} 1", "run pyprepro"),
        ("variables", f"{SQUARE} initial_point 0:0:1", "the range 0:0:1"),
        ("variables", "discrete_design_set real 2 elements 1 2 3", "3 elements, which do not divide"),
        ("interface", "direct analysis_drivers 'text_book'", "line 3: direct does not translate"),
        ("interface", "fork analysis_drivers 'a' 'b'", "several drivers"),
        ("interface", "fork analysis_drivers 'a' output_filter 'b'", "output_filter does not translate"),
        ("interface", "fork analysis_drivers 'a' results_format json", "json does not translate"),
        ("interface", "fork analysis_drivers 'a' work_directory 'w'", "work_directory takes no value"),
        ("responses", "objective_functions 5", "a trade-off has at most 4"),
        ("responses", "response_functions 1", "nothing to optimise"),
        ("responses", "objective_functions 1 sense 'most'", "should be 'minimize' or 'maximize'"),
        (
            "responses",
            "calibration_terms 1 calibration_data_file 's.in' freeform",
            "'method' is not a finite",
        ),
        (
            "responses",
            "objective_functions 1 descriptors 'f",
            "line 4: cannot read 'f: its quote is never closed",
        ),
    ],
)
def test_refusals(imported, block, text, message):
    with pytest.raises(InputError, match=re.escape(message)) as refusal:
        imported(**{block: text})
    assert str(refusal.value).startswith("s.in, line ")


def test_a_study_with_a_word_missing_is_imported_or_refused(tmp_path):
    words = Path(__file__).with_name("recorded").joinpath("every_kind.in").read_text().split(" ")
    refusals = 0
    for missing in range(0, len(words), 3):
        (tmp_path / "s.in").write_text(" ".join(words[:missing] + words[missing + 1 :]))
        try:
            convert(tmp_path / "s.in", tmp_path / "c.yaml")
        except InputError:
            refusals += 1
    assert len(words) / 6 < refusals < len(words) / 3
