"""Every chart of a report, for use outside its page."""

from matplotlib.figure import Figure

from msopt.output.charts import plot
from msopt.results.report import ReportResult


def figures(result: ReportResult) -> dict[str, Figure]:
    return {
        "_".join(filter(None, [section.key, name])): figure
        for section in result.sections
        if section.charted is not None
        for name, figure in plot(section.charted).items()
    }
