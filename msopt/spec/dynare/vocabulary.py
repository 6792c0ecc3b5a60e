"""Dynare's statements and options, by what msopt does with them."""


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DECLARATIONS = {
    "var": "variable",
    "varexo": "shock",
    "varexo_det": "deterministic shock",
    "parameters": "parameter",
    "trend_var": "trend",
    "log_trend_var": "trend",
}
POLICY_COMMANDS = {
    "discretionary_policy": "discretion",
    "ramsey_model": "commitment",
    "ramsey_policy": "commitment",
}
DISCOUNT = "optimal_policy_discount_factor"  # a parameter that those commands declare
STOCHASTIC = words("stoch_simul discretionary_policy ramsey_policy osr")
DETERMINISTIC = words(
    """simul perfect_foresight_solver perfect_foresight_with_expectation_errors_solver
    extended_path occbin_solver"""
)
ESTIMATING = words("estimation method_of_moments")
# The first command of the first kind that a file has fixes its parameters and its shocks.
SOLVERS = (STOCHASTIC, DETERMINISTIC, ESTIMATING)
# These leave the parameters at draws from the priors, if the file has priors.
DRAWING = words("identification dynare_sensitivity sensitivity prior_function posterior_function")
# These run steady_state_model, and keep the parameters that it sets.
STEADYING = words("steady resid")

# The preprocessor acts on these wherever they stand. MATLAB runs the rest, in order.
STRUCTURE = words(
    """model steady_state_model predetermined_variables change_type planner_objective
    occbin_constraints ramsey_constraints"""
) | {*DECLARATIONS}
SETTING = words("initval endval shocks mshocks homotopy_setup load_params_and_steady_state")
ESTIMATED = words("estimated_params estimated_params_init")
READ = STRUCTURE | SETTING | ESTIMATED | {*POLICY_COMMANDS}
READ |= words("osr osr_params optim_weights osr_params_bounds")

# Each of these reports, forecasts, prepares a simulation or describes data, priors or a side model.
_SKIPPED_BLOCKS = words(
    """histval estimated_params_bounds observation_trends estimated_params_remove
    deterministic_trends conditional_forecast_paths moment_calibration irf_calibration shock_groups
    init2shocks svar_identification matched_moments matched_irfs matched_irfs_weights
    filter_initial_state epilogue generate_irfs heteroskedastic_shocks"""
)
SKIPPED = (STOCHASTIC | DETERMINISTIC | ESTIMATING | DRAWING | STEADYING | _SKIPPED_BLOCKS) - READ
SKIPPED |= words(
    """check model_diagnostics model_info varobs varexobs forecast shock_decomposition
    realtime_shock_decomposition rplot dsample plot_shock_decomposition
    initial_condition_decomposition squeeze_shock_decomposition periods conditional_forecast
    plot_conditional_forecast calib_smoother dynatype dynasave histval_file initval_file
    write_latex_dynamic_model write_latex_static_model write_latex_original_model unit_root_vars
    write_latex_steady_state_model evaluate_planner_objective model_local_variable
    save_params_and_steady_state perfect_foresight_setup model_comparison smoother2histval
    perfect_foresight_with_expectation_errors_setup bvar_density bvar_forecast bvar_irf sbvar svar
    markov_switching ms_estimation ms_simulation ms_compute_mdd ms_compute_probabilities ms_irf
    ms_forecast ms_variance_decomposition set_time occbin_setup occbin_graph occbin_write_regimes
    compilation_setup model_options
    external_function var_model trend_component_model"""
)

# Statements that change the model in a way that msopt cannot follow, with what to do instead.
REFUSED = {
    **dict.fromkeys(
        ("var_remove", "model_remove", "model_replace"),
        "edit the declarations and the model block instead",
    ),
    **dict.fromkeys(
        ("pac_model", "pac_target_info", "var_expectation_model"),
        "write the expectation out in the model block",
    ),
    **dict.fromkeys(
        ("endogenous", "exogenous"),
        "this is RISE's word; use var and varexo, and add the chains after `msopt import`",
    ),
}

BLOCKS = _SKIPPED_BLOCKS | ESTIMATED | (SETTING - {"load_params_and_steady_state"})
BLOCKS |= words(
    """model steady_state_model optim_weights osr_params_bounds occbin_constraints
    ramsey_constraints model_replace pac_target_info"""
)
KEYWORDS = READ | SKIPPED | set(REFUSED)

# On a file's first line, these say how Dynare works and what it writes, and not what it solves.
HARMLESS_OPTIONS = words(
    """noclearall onlyclearglobals debug notmpterms savemacro onlymacro linemacro nolinemacro
    noemptylinemacro onlymodel nolog output language params_derivs_order nowarn notime
    transform_unary_ops json jsonstdout onlyjson jsonderivsimple warn_uninit console nograph
    nointeractive nopathchange nopreprocessoroutput mexext matlabroot parallel conffile
    parallel_slave_open_mode parallel_follower_open_mode parallel_test parallel_use_psexec fast
    minimal_workspace compute_xrefs stochastic use_dll nocommutativity cygwin msvc mingw"""
)
