-- One row per release and covariate of cwtkit.toml. A monthly value stands for all its month's days
-- in `days_found`, but counts once in the statistic.
-- materialized
select
    null::varchar as tag_code, null::varchar as covariate, null::integer as days,
    null::integer as days_found, null::double as value
where false
{% for name, covariate in covariates.items() %}
{% set needed = series_in(name) %}
{% set monthly = is_monthly(name) %}
{% set statistic = 'stddev_samp' if covariate.statistic == 'sd' else covariate.statistic %}
{# A sum over fewer days would be too small. #}
{% set coverage = 1 if statistic == 'sum' else covariate.min_coverage %}
{% set is_fixed = not (covariate.months or covariate.follows_recoveries) %}
union all (
    with series_by_date as (
        select
            {{ "date_trunc('month', date)::date" if monthly else 'date' }} as _date,
            {% for series in needed %}
            min(value) filter (series = {{ series | literal }}) as {{ series | identifier }},
            {% endfor %}
        from covariates
        where series in ({{ needed | map('literal') | join(', ') }})
            {% if not monthly %}
            -- The value of a whole month is not that of its first day.
            and series not in (select series from staging.series where time = 'month')
            {% endif %}
        group by _date
        {# Or else `case` and `greatest` would make up a value for a day that lacks a series. #}
        {% if 'coalesce' not in covariate.series | lower %}
        having count(*) = {{ needed | length }}
        {% endif %}
    ),

    dated as (select _date, try({{ expression(name) }})::double as value from series_by_date),

    spans as (select * from staging.covariate_spans where covariate = {{ name | literal }}),

    window_dates as (
        select first_day, last_day, unnest(generate_series(
            first_day, last_day, interval 1 {{ 'month' if monthly else 'day' }}
        ))::date as _date
        from (select distinct first_day, last_day from spans)
    ),

    windows as (
        select
            first_day,
            last_day,
            sum({{ 'day(last_day(_date))' if monthly else 1 }}) filter (value is not null) as days_found,
            case
                when count(value) >= {{ coverage }} * count(*) then {{ statistic }}(value order by _date)
            end as value
        from window_dates
        left join (from dated where isfinite(value)) using (_date)
        group by first_day, last_day
    )

    select
        tag_code,
        covariate,
        ({{ covariate.window[1] - covariate.window[0] if is_fixed else 'last_day - first_day' }} + 1)::integer,
        coalesce(days_found, 0)::integer,
        value
    from spans
    left join windows using (first_day, last_day)
)
{% endfor %}
