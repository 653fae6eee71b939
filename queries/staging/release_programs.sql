-- One row per release, with its program: that of the first [programs] table that picks it, or of
-- the release files' own column, or else the default.
-- materialized
{% set extras = release_extras() %}
{% set own = extras | map(attribute='column') | list %}
with releases as (
    select
        releases.*,
        {% for extra in extras %}
        {{ release_extra(extra, 'files.extras') }} as {{ extra.column | identifier }},
        {% endfor %}
        {% for column in ['program', 'life_history', 'clip'] if column not in own and not has_column('releases', column) %}
        defaults.{{ column }},
        {% endfor %}
        {% if 'program' in own %}
        map_values(files.extras)[list_position(map_keys(files.extras), 'program')] as _stated
        {% else %}
        {{ 'releases.program::varchar' if has_column('releases', 'program') else 'null::varchar' }} as _stated
        {% endif %}
    from bare.releases as releases
    left join staging.releases as files using (tag_code)
    left join staging.default_programs as defaults using (tag_code)
),

stated as (
    select tag_code, case
        {% for name, program in programs.items() if program.where %}
        when ({{ program.where }}
        ) then {{ name | literal }}
        {% endfor %}
        when true then _stated
    end as program
    from releases
),

sorted as (
    select defaults.* replace (coalesce(stated.program, defaults.program) as program)
    from staging.default_programs as defaults
    inner join stated using (tag_code)
)

select
    * exclude (facility, stock_code),
    case when tagged > 0 and total_released >= tagged then total_released / tagged end as production_factor,
    -- Releases of one origin have one home.
    hash(program, hatchery, hatchery_code, release_site, release_site_code) as origin
from sorted
