"""How each model's past forecasts fared, by ForecastR's measures and by log error."""

import polars as pl

_MEASURES = ("mean_error", "mae", "mpe", "mape", "rmse", "mase")


def scores(forecasts: pl.DataFrame) -> pl.DataFrame:
    """A row per program, age and model, from rows in order of year. All share their years."""
    observed, forecast = pl.col("observed"), pl.col("forecast")
    error = forecast - observed
    relative = error / observed.replace(0, None)
    ranks = (pl.col(name).abs().rank().over("program", "age") for name in _MEASURES)
    return (
        forecasts.drop_nulls("observed")
        .group_by("program", "age", "model", maintain_order=True)
        .agg(
            years=pl.len(),
            log_error=(forecast.log1p() - observed.log1p()).abs().mean(),
            mean_error=error.mean(),
            mae=error.abs().mean(),
            mpe=relative.mean(),
            mape=relative.abs().mean(),
            rmse=(error**2).mean().sqrt(),
            step=observed.diff().abs().mean(),
            covered=observed.is_between("lower", "upper").mean(),
        )
        .with_columns(mase=pl.col("mae") / pl.col("step").replace(0, None))
        .with_columns(mean_rank=pl.mean_horizontal(ranks))
        .drop("step")
        .sort("program", "age", nulls_last=True, maintain_order=True)
    )
