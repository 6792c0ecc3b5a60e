"""The result of `simulate`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from msopt.analysis.draws import QUANTILE_NAMES
from msopt.arrays import Array
from msopt.errors import InputError
from msopt.execution.checkpoints import Chunk
from msopt.records import internal, key, named
from msopt.results import Cell, Columns, Result, Table

BY_SERIES, LOSSES = ("mean", "std"), ("period_loss", "discounted_loss")


@dataclass(frozen=True, kw_only=True)
class SimulateResult(Result):
    """Statistics that are computed along every path, and then averaged over the paths.

    Attributes
    ----------
    mean, std, period_loss, discounted_loss
        By series, and for the loss. With a hidden regime the `variables` are followed by
        `belief[REGIME]` for each regime, and by the belief in the true one.
    standard_errors, distribution : dict
        Under those four keys, the error of each average and its quantiles over paths.
    mean_path : dict or None
        With given shocks, each series' mean over the paths in each period. Its errors are in
        `standard_errors`.
    fan, sample, sample_regimes
        Each series' quantiles (periods, quantiles), and the first path with its regimes.
    """

    command = "simulate"

    mean: Mapping[str, float]
    std: Mapping[str, float]
    period_loss: float
    discounted_loss: float
    standard_errors: Mapping[str, Any]
    distribution: Mapping[str, Any]
    regime_shares: Mapping[str, float]
    approximation_error: Mapping[str, float] | None = key(optional=True)
    mean_path: Mapping[str, Array] | None = key(optional=True)
    fan: Mapping[str, Array] = internal()
    sample: Mapping[str, Array] = internal()
    sample_regimes: Array = internal()
    variables: list[str] = internal()
    has_loss: bool = internal()
    _chunks: Sequence[Chunk] = internal()

    @property
    def chart(self) -> str:
        return "given_shocks" if self.mean_path else "simulate"

    @property
    def has_beliefs(self) -> bool:
        return len(self.std) > len(self.variables)

    def by_path(self) -> tuple[dict[str, Array], Array]:
        """Each series' standard deviation, and the period loss, on the paths of `distribution`."""
        first = self._chunks[0]
        return dict(zip(self.std, first["std"], strict=True)), first["period_loss"]

    def paths(self) -> dict[str, Array]:
        """With `save_paths`, each series and the `regime[t]` numbers, as (paths, periods)."""
        if not self.provenance.options["save_paths"]:
            raise InputError("the paths were not kept; simulate with save_paths=True")
        values = np.concatenate([chunk["paths"].T for chunk in self._chunks])
        regimes = np.concatenate([chunk["regimes"].T for chunk in self._chunks])
        return named(values.swapaxes(0, 1), list(self.mean)) | {"regime[t]": regimes}

    def csv(self) -> Table:
        errors, spread = self.standard_errors, self.distribution
        rows: list[list[Cell]] = [
            [k, name, value, errors[k][name], *spread[k][name].values()]
            for k in BY_SERIES
            for name, value in getattr(self, k).items()
        ]
        rows += [[k, None, getattr(self, k), errors[k], *spread[k].values()] for k in LOSSES]
        for name, error in (self.approximation_error or {}).items():
            rows.append(["approximation_error", name, error, None, *[None] * len(QUANTILE_NAMES)])
        return Table(
            "", ("statistic", "variable", "value", "standard_error", *QUANTILE_NAMES), rows
        )

    def attachments(self) -> Mapping[str, Table | Columns]:
        files: dict[str, Table | Columns] = {}
        if self.mean_path:
            errors = self.standard_errors["mean_path"]
            rows: Iterator[list[Cell]] = (
                [name, period, *figures]
                for name, path in self.mean_path.items()
                for period, figures in enumerate(np.transpose([path, errors[name]]).tolist())
            )
            columns = ("variable", "period", "value", "standard_error")
            files["simulate_mean_path.csv"] = Table("", columns, rows)
        if not self.provenance.options["save_paths"]:
            return files
        own = [
            name if name not in self.mean else f"{name}[t]" for name in ("path", "period", "regime")
        ]
        return files | {"simulate_paths.csv": Columns([*own, *self.mean], self._path_blocks(own))}

    def _path_blocks(self, own: list[str]) -> Iterator[dict[str, Array]]:
        regimes, number = np.array(list(self.regime_shares)), 0
        for chunk in self._chunks:
            periods, _, count = chunk["paths"].shape
            for path in range(count):
                number += 1
                keys = (
                    np.full(periods, number),
                    np.arange(periods),
                    regimes[chunk["regimes"][:, path]],
                )
                values = named(chunk["paths"][..., path].T, list(self.mean))
                yield dict(zip(own, keys, strict=True)) | values
