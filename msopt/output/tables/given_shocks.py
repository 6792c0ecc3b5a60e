"""The table of `simulate --shocks`."""

import numpy as np

from msopt.output.tables import cut_note, sentences, short_label, variables_note
from msopt.results import Table
from msopt.results.simulate import SimulateResult

_MOST_PERIODS, _MOST_VARIABLES, _MOST_SHOCKS = 20, 6, 2


def path_table(result: SimulateResult) -> Table:
    """A row for each period, which starts with the given shocks if they are few."""
    assert result.mean_path
    view, options = result.view, result.provenance.options
    names = view.shown(result.variables, _MOST_VARIABLES)
    periods = min(options["periods"], _MOST_PERIODS)
    shocks = options["shocks"] if len(options["shocks"]) <= _MOST_SHOCKS else {}
    columns = [np.pad(values, (0, periods)) for values in shocks.values()]
    columns += [result.mean_path[name] for name in names]
    rows = [[period, *(column[period] for column in columns)] for period in range(periods)]
    note = sentences(
        f"Simulated {result.notes['mean']}, with {result.notes['shocks']}.",
        variables_note(len(names), len(result.variables)),
        cut_note(periods, options["periods"], "periods"),
    )
    title = "Path" if options["paths"] == 1 else f"Mean of {options['paths']:,} paths"
    headings = [short_label(view, name) or name for name in [*shocks, *names]]
    return Table(title, ["period", *headings], rows, note, one_scale=True)
