"""Sizes past which input is refused at once. docs/limits.md lists them for users."""

SPEC_BYTES = 8_000_000
YAML_DEPTH = 20
YAML_NODES = 200_000  # counted with aliases expanded
EXPRESSION_DEPTH = 100
EXPRESSION_TERMS = 2_000  # in one sum or product
SHIFT = 100  # the longest lead or lag
NAME_LENGTH = 100
VARIABLES = 2_000  # states, forward-looking variables and instruments together
REGIMES = 64
MATRIX_ENTRIES = 100_000_000  # regimes^2 * variables^2
GRID_POINTS = 10_000_000
PERIODS = 1_000_000
PATHS = 10_000_000
STORED_VALUES = 50_000_000  # numbers that one result holds in memory
SEED = 2**63 - 1
DATA_BYTES = 50_000_000  # of a data file, and of a workbook once unpacked
DATA_ROWS = 100_000
DATA_CELLS = 2_000_000
DATA_SERIES = 30  # in one VAR, or observed by one filter
DATA_REGRESSORS = 120  # in one equation
DATA_REGIMES = 6  # of a switching regression
DATA_STARTS = 1_000
DATA_DRAWS = 100_000
DATA_HORIZON = 1_000
DATA_OPERATIONS = 1e12  # of one bootstrap or filter, roughly counted; about ten minutes
