-- One row per covariate of cwtkit.toml, series that it uses and month of the years that its windows
-- reach: the series' mean, the share of the month that has values, and the windows' days in it.
with spans as (
    select covariate, first_day, last_day, count(*) as releases
    from staging.covariate_spans
    semi join (select tag_code from releases where tagged > 0) using (tag_code)
    where lacks is null
    group by all
),

calendar as (
    select covariate, unnest(generate_series(
        date_trunc('year', min(first_day)), make_date(year(max(last_day)), 12, 1), interval 1 month
    ))::date as first_of_month
    from spans
    group by covariate
),

in_windows as (
    select covariate, date_trunc('month', day)::date as first_of_month, sum(releases) as window_days
    from (select *, unnest(generate_series(first_day, last_day, interval 1 day)) as day from spans)
    group by all
),

means as (
    select
        series,
        date_trunc('month', date)::date as first_of_month,
        avg(value order by date) as value,
        count(*) as days_found,
        min(unit) as unit
    from covariates
    where coalesce(year(date) <= getvariable('run_year'), true)
    group by all
)

select
    covariate,
    description,
    first_month,
    last_month,
    series,
    unit,
    year(first_of_month) as year,
    month(first_of_month) as month,
    value,
    case when monthly then 1 else day(last_day(first_of_month)) end as readings,
    coalesce(days_found, 0) as readings_found,
    coalesce(window_days, 0) as window_days
from staging.covariate_series
inner join staging.series_periods using (series)
inner join calendar using (covariate)
left join in_windows using (covariate, first_of_month)
left join means using (series, first_of_month)
order by series, covariate, first_of_month
