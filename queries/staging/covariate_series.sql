-- One row per covariate of cwtkit.toml and series that it names.
-- materialized
select
    null::varchar as covariate, null::varchar as series, null::varchar as description,
    null::integer as first_month, null::integer as last_month
where false
{% for name, covariate in covariates.items() %}
{% for series in series_in(name) %}
union all
select
    {{ name | literal }}, {{ series | literal }}, {{ covariate.describe() | literal }},
    {{ (covariate.months or ['null', 'null']) | join(', ') }}
{% endfor %}
{% endfor %}
