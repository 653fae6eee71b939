-- One row per program, run year and kind of recovery that cwtkit.toml declares. The last entry counts.
-- materialized
with entries as (
    select null::varchar as program, null::integer as run_year, null::varchar as kind, null::varchar as status,
        null::varchar as reason, null::integer as entry
    where false
    {% for entry in evidence %}
    {% set number = loop.index %}
    {% for kind, status in [('catch', entry.catch), ('escapement', entry.escapement)] if status %}
    union all
    select
        {{ entry.program | literal if entry.program else 'null' }}, unnest({{ entry.run_years }}), '{{ kind }}',
        '{{ status }}', {{ entry.reason | literal }}, {{ number }}
    {% endfor %}
    {% endfor %}
)

select
    traits.program,
    run_year,
    {% for kind in ['catch', 'escapement'] %}
    arg_max(status, entry) filter (kind = '{{ kind }}') as {{ kind }}_status,
    arg_max(trim('The project declares it ' || status || '. ' || reason), entry) filter (kind = '{{ kind }}')
        as {{ kind }}_evidence,
    {% endfor %}
from entries
inner join staging.program_traits as traits on traits.program = coalesce(entries.program, traits.program)
group by all
