-- A project's own column of one of these names keeps its values.
{% set own = release_extras() | map(attribute='column') | list + covariates | list %}
{% set columns = {
    'program': 'released.program',
    'life_history': 'released.life_history',
    'clip': 'released.clip',
    'release_month': "case when bare.release_date_precision <> 'year' then month(bare.release_date)::integer end",
    'release_day_of_year': "case when bare.release_date_precision = 'day' then dayofyear(bare.release_date)::integer end",
} %}
{% set theirs = columns | select('in', own) | reject('eq', 'program') | list %}
select
    bare.*,
    {% for column, ours in columns.items() if not has_column('releases', column) %}
    {{ 'own.' ~ column if column in theirs else ours }} as {{ column }},
    {% endfor %}
from bare.releases as bare
left join staging.release_programs as released using (tag_code)
{% if theirs %}
left join release_covariates as own using (tag_code)
{% endif %}
