"""Dynare's statements, by what msopt does with them."""

from __future__ import annotations


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DECLARATIONS = {"var": "variable", "varexo": "shock", "parameters": "parameter"}
POLICY_COMMANDS = {
    "discretionary_policy": "discretion",
    "ramsey_model": "commitment",
    "ramsey_policy": "commitment",
}
# These use the model, so the first of them fixes which values its parameters and shocks have.
SOLVING = _words(
    """stoch_simul discretionary_policy ramsey_policy osr simul perfect_foresight_solver
    extended_path"""
)
ESTIMATING = _words("estimation method_of_moments")

READ_BLOCKS = _words("model steady_state_model initval shocks optim_weights osr_params_bounds")
READ = READ_BLOCKS | {*DECLARATIONS, *POLICY_COMMANDS}
READ |= _words("predetermined_variables planner_objective osr_params osr")

SKIPPED_BLOCKS = _words(
    """histval estimated_params estimated_params_init estimated_params_bounds observation_trends
    estimated_params_remove deterministic_trends conditional_forecast_paths moment_calibration
    irf_calibration shock_groups init2shocks svar_identification matched_moments matched_irfs
    filter_initial_state epilogue generate_irfs heteroskedastic_shocks"""
)
SKIPPED = (SOLVING | ESTIMATING | SKIPPED_BLOCKS) - READ
SKIPPED |= _words(
    """steady check resid model_diagnostics model_info varobs varexobs identification forecast
    dynare_sensitivity sensitivity shock_decomposition realtime_shock_decomposition rplot dsample
    plot_shock_decomposition initial_condition_decomposition squeeze_shock_decomposition periods
    conditional_forecast plot_conditional_forecast calib_smoother dynatype dynasave histval_file
    write_latex_dynamic_model write_latex_static_model write_latex_original_model unit_root_vars
    write_latex_steady_state_model write_latex_parameter_table write_latex_prior_table
    write_latex_definitions collect_latex_files evaluate_planner_objective model_local_variable
    save_params_and_steady_state perfect_foresight_setup model_comparison smoother2histval
    prior_function posterior_function bvar_density bvar_forecast sbvar svar markov_switching
    ms_estimation ms_simulation ms_compute_mdd ms_compute_probabilities ms_irf ms_forecast
    ms_variance_decomposition set_time"""
)

# Statements that change the model in a way that msopt cannot follow, with what to do instead.
_AS_REGIME = "after `msopt import`, write the change as a switch of regime"
_DETREND = "write the equations in stationary variables"
_EDIT_MODEL = "edit the declarations and the model block instead"
_NO_BOUNDS = "a linear model cannot hold occasionally binding constraints"
_ASSIGN = "give the values as assignments and in initval"
REFUSED = {
    "varexo_det": "declare it with varexo or parameters",
    **dict.fromkeys(("trend_var", "log_trend_var"), _DETREND),
    **dict.fromkeys(("endval", "mshocks"), _AS_REGIME),
    **dict.fromkeys(("change_type", "var_remove", "model_remove", "model_replace"), _EDIT_MODEL),
    **dict.fromkeys(("var_model", "trend_component_model", "model_options"), _EDIT_MODEL),
    **dict.fromkeys(("pac_model", "var_expectation_model", "external_function"), _EDIT_MODEL),
    **dict.fromkeys(("ramsey_constraints", "occbin_constraints"), _NO_BOUNDS),
    **dict.fromkeys(("load_params_and_steady_state", "initval_file", "homotopy_setup"), _ASSIGN),
    **dict.fromkeys(
        ("endogenous", "exogenous"),
        "this is RISE's word; use var and varexo, and add the chains after `msopt import`",
    ),
}
# After the first solving command these touch only a later experiment.
REFUSED_ONLY_BEFORE_SOLVING = _words(
    "endval mshocks load_params_and_steady_state initval_file homotopy_setup"
)

BLOCKS = READ_BLOCKS | SKIPPED_BLOCKS
BLOCKS |= _words("endval mshocks homotopy_setup")
KEYWORDS = READ | SKIPPED | set(REFUSED)
