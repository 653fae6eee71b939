-- A project's own column of one of these names keeps its values.
{% set own = release_extras() | map(attribute='column') | list + covariates | list %}
select
    bare.*,
    {% for column in ['program', 'life_history', 'clip'] if not has_column('releases', column) %}
    {{ 'own' if column in own and column != 'program' else 'released' }}.{{ column }},
    {% endfor %}
from bare.releases as bare
left join staging.release_programs as released using (tag_code)
{% if 'life_history' in own or 'clip' in own %}
left join release_covariates as own using (tag_code)
{% endif %}
