-- One row per release, with a column for each covariate of cwtkit.toml and for each further column
-- of the release files.
with windows as (
    select
        tag_code,
        {% for name in covariates %}
        min(value) filter (covariate = {{ name | literal }}) as {{ name | identifier }},
        {% endfor %}
    from staging.covariate_windows
    group by tag_code
)

select
    releases.tag_code,
    {% for name in covariates %}
    windows.{{ name | identifier }},
    {% endfor %}
    {% for extra in release_extras() %}
    {{ release_extra(extra, 'files.extras') }} as {{ extra.column | identifier }},
    {% endfor %}
from bare.releases as releases
inner join staging.releases as files using (tag_code)
left join windows using (tag_code)
