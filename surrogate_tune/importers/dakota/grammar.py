"""The keywords of Dakota's input that the import knows, each with those that may follow it.

Any other is refused, except in the blocks `method` and `environment`, where a warning names it.
"""

from dataclasses import dataclass, field

Keywords = dict[str, "Rule"]


@dataclass(frozen=True)
class Rule:
    within: Keywords = field(default_factory=dict)
    alias_of: str | None = None
    refusal: str | None = None  # why it does not translate


def _plain(names: str, *old_prefixes: str) -> Keywords:
    """Older versions wrote `cdv_lower_bounds` for `lower_bounds`, and Dakota still reads that."""
    aliases = {prefix + name: Rule(alias_of=name) for prefix in old_prefixes for name in names.split()}
    return dict.fromkeys(names.split(), Rule()) | aliases


def _refused(names: str, why: str) -> Keywords:
    return dict.fromkeys(names.split(), Rule(refusal=why))


def _aliases(**names: str) -> Keywords:
    return {alias: Rule(alias_of=name) for alias, name in names.items()}


def _variables(names: str, old_prefix: str) -> Rule:
    start = _aliases(initial_state="initial_point", **{f"{old_prefix}initial_state": "initial_point"})
    return Rule(_plain(f"descriptors initial_point {names}", old_prefix) | start)


_BOUNDS = "lower_bounds upper_bounds"
_SCALES = "scale_types scales"
_SET = Rule(
    _variables("elements elements_per_variable categorical adjacency_matrix", "set_").within
    | _aliases(set_values="elements", num_set_values="elements_per_variable")
)
_SETS = Rule({"integer": _SET, "string": _SET, "real": _SET})
_LINEAR = _plain(
    " ".join(f"linear_inequality_{name}" for name in f"constraint_matrix {_BOUNDS} {_SCALES}".split())
) | _refused(
    "linear_equality_constraint_matrix linear_equality_targets",
    "no search can keep to a plane. Remove one variable, and compute it in the driver",
)
_DISTRIBUTIONS = (
    "normal lognormal triangular exponential beta gamma gumbel frechet weibull histogram_bin poisson "
    "binomial negative_binomial geometric hypergeometric histogram_point continuous_interval "
    "discrete_interval interval"
)

VARIABLES: Keywords = {
    "active": Rule(_plain("all design uncertain aleatory epistemic state")),
    "continuous_design": _variables(f"{_BOUNDS} {_SCALES}", "cdv_"),
    "discrete_design_range": _variables(_BOUNDS, "ddv_"),
    "discrete_design_set": _SETS,
    "uniform_uncertain": _variables(_BOUNDS, "uuv_"),
    "loguniform_uncertain": _variables(_BOUNDS, "luuv_"),
    "continuous_state": _variables(_BOUNDS, "csv_"),
    "discrete_state_range": _variables(_BOUNDS, "dsv_"),
    "discrete_state_set": _SETS,
    **_plain("id_variables mixed"),
    **_LINEAR,
    **_refused("relaxed", "discrete variables stay discrete"),
    **_refused(
        " ".join(f"{name}_uncertain" for name in _DISTRIBUTIONS.split()) + " discrete_uncertain_set",
        "of the distributions, only uniform_uncertain and loguniform_uncertain do",
    ),
    **_refused("uncertain_correlation_matrix", "variables are sampled independently"),
}

_FORMAT = Rule(_plain("standard aprepro") | _refused("json", "use the standard format"))
_PROCESS = Rule(
    _plain("parameters_file results_file file_tag file_save labeled aprepro verbatim allow_existing_results")
    | _aliases(dprepro="aprepro")
    | {
        "parameters_format": _FORMAT,
        "results_format": _FORMAT,
        "work_directory": Rule(
            _plain("named directory_tag directory_save link_files copy_files replace")
            | _aliases(dir_tag="directory_tag", dir_save="directory_save")
        ),
    }
)
INTERFACE: Keywords = {
    "fork": _PROCESS,
    "system": _PROCESS,
    "asynchronous": Rule(
        _plain("evaluation_concurrency analysis_concurrency local_evaluation_scheduling dynamic static")
    ),
    "failure_capture": Rule(_plain("abort retry recover continuation")),
    "deactivate": Rule(
        _plain("active_set_vector evaluation_cache strict_cache_equality cache_tolerance restart_file")
    ),
    **_plain("id_interface analysis_drivers analysis_components"),
    **_refused(
        "direct python matlab scilab grid plugin algebraic_mappings", "only a fork or system interface does"
    ),
    **_refused("input_filter output_filter", "call the filters and the driver from one script"),
    **_refused("batch", "a driver gets one evaluation at a time"),
    **_refused(
        "evaluation_servers evaluation_scheduling processors_per_evaluation "
        "analysis_servers analysis_scheduling",
        "there is no MPI here. Remove it, and give `run` the option --jobs or --scheduler",
    ),
}

# Dakota nests most of these under the kind of response. Their names are unique, so one level serves.
RESPONSES: Keywords = {
    **_plain("id_responses descriptors metadata objective_functions calibration_terms response_functions"),
    **_plain("sense weights primary_scale_types primary_scales scalar_objectives scalar_responses"),
    **_plain("scalar_calibration_terms"),
    "nonlinear_inequality_constraints": Rule(_plain(f"{_BOUNDS} {_SCALES}", "nonlinear_inequality_")),
    "nonlinear_equality_constraints": Rule(_plain(f"targets {_SCALES}", "nonlinear_equality_")),
    "calibration_data_file": Rule(
        _plain("freeform annotated custom_annotated header exp_id num_experiments experiment_variance_type")
        | _aliases(variance_type="experiment_variance_type")
        | _refused("num_config_variables", "a call of the driver cannot be repeated for each configuration")
    ),
    **_plain("no_gradients numerical_gradients analytic_gradients mixed_gradients"),
    **_plain("no_hessians numerical_hessians analytic_hessians mixed_hessians quasi_hessians"),
    **_plain("method_source dakota vendor interval_type forward central fd_step_size ignore_bounds"),
    **_plain("relative absolute bounds bfgs damped sr1 fd_gradient_step_size fd_hessian_step_size"),
    **_plain("id_numerical_gradients id_analytic_gradients"),
    **_plain("id_numerical_hessians id_analytic_hessians id_quasi_hessians"),
    **_aliases(
        response_descriptors="descriptors",
        num_objective_functions="objective_functions",
        least_squares_terms="calibration_terms",
        num_least_squares_terms="calibration_terms",
        num_response_functions="response_functions",
        num_nonlinear_inequality_constraints="nonlinear_inequality_constraints",
        num_nonlinear_equality_constraints="nonlinear_equality_constraints",
        multi_objective_weights="weights",
        calibration_weights="weights",
        least_squares_weights="weights",
        least_squares_data_file="calibration_data_file",
        objective_function_scale_types="primary_scale_types",
        objective_function_scales="primary_scales",
        calibration_term_scale_types="primary_scale_types",
        calibration_term_scales="primary_scales",
        least_squares_term_scale_types="primary_scale_types",
        least_squares_term_scales="primary_scales",
    ),
    **_refused(
        "field_objectives field_calibration_terms field_responses",
        "list a field's values as scalar responses",
    ),
    **_refused("calibration_data", "put the measurements in one calibration_data_file"),
    **_refused("simulation_variance", "noise is not added to the responses"),
}

MODEL: Keywords = {
    **_plain("id_model single interface_pointer variables_pointer responses_pointer"),
    **_aliases(simulation="single"),
    **_refused(
        "surrogate nested active_subspace adapted_basis random_field",
        "only a single model does. Point the method at the simulation's model; `auto` has its own",
    ),
}

OPTIMISERS = """
    asynch_pattern_search coliny_apps coliny_beta coliny_cobyla coliny_direct coliny_ea coliny_pattern_search
    coliny_solis_wets conmin_frcg conmin_mfd dot_bfgs dot_frcg dot_mmfd dot_slp dot_sqp efficient_global
    genie_direct genie_opt_darts mesh_adaptive_search moga ncsu_direct nl2sol nlpql_sqp nlssol_sqp
    nonlinear_cg nowpac npsol_sqp optpp_cg optpp_fd_newton optpp_g_newton optpp_newton optpp_pds
    optpp_q_newton rol snowpac soga
""".split()  # noqa: SIM905
SAMPLERS = ["sampling", "dace", "fsu_quasi_mc", "fsu_cvt"]

METHOD: Keywords = {
    **dict.fromkeys([*OPTIMISERS, *SAMPLERS], Rule()),
    **_plain("id_method model_pointer max_function_evaluations samples seed scaling constraint_tolerance"),
    **_plain("variance_based_decomp sample_type lhs output debug verbose normal quiet silent"),
    **_aliases(nond_sampling="sampling", initial_samples="samples"),
    **_LINEAR,
    **_refused(
        "vector_parameter_study list_parameter_study centered_parameter_study "
        "multidim_parameter_study psuade_moat",
        "it prescribes its designs. Use sampling, or list the designs in a CSV for `start_from`",
    ),
    **_refused(
        "hybrid multi_start pareto_set surrogate_based_local surrogate_based_global branch_and_bound",
        "it steers other methods. Name one optimiser on the simulation's model, which `auto` then replaces",
    ),
    **_refused(
        "polynomial_chaos stoch_collocation local_reliability global_reliability importance_sampling "
        "adaptive_sampling multilevel_sampling multifidelity_sampling local_interval_est global_interval_est "
        "local_evidence global_evidence bayes_calibration richardson_extrap",
        "only optimisation, least squares and sampling do",
    ),
}

BLOCKS: dict[str, Keywords] = {
    "environment": _plain("top_method_pointer") | _aliases(method_pointer="top_method_pointer"),
    "method": METHOD,
    "model": MODEL,
    "variables": VARIABLES,
    "interface": INTERFACE,
    "responses": RESPONSES,
}
OPEN_BLOCKS = ("environment", "method")
# A value after one of these is a slip, as in `work_directory 'run'`, and would otherwise go unread.
FLAGS = _plain(
    "fork system work_directory asynchronous failure_capture parameters_format results_format active "
    "discrete_design_set discrete_state_set file_tag file_save directory_tag directory_save "
    "aprepro verbatim single"
)
