-- One row per location code among the recoveries, with the ocean region and port area of a marine one.
-- The project's longest start of the code comes first, and then the first rule of
-- warehouse/codes/marine_areas.csv that names one.
-- materialized
with sites as (
    select recovery_location_code as location_code from store.rmis_recoveries group by all
    union
    select location_code from store.plain_recoveries
)

select
    location_code,
    {% for column, stated in [('ocean_region', ocean_regions), ('port_area', {})] %}
    case
        {% for start in stated | sort(reverse=true) %}
        when starts_with(location_code, {{ start | replace('^', ' ') | literal }}) then {{ stated[start] | literal }}
        {% endfor %}
        {% for rule in code_table('marine_areas') if rule[column] %}
        when regexp_full_match(location_code, {{ rule.pattern | literal }}) then {{ rule[column] | literal }}
        {% endfor %}
    end as {{ column }},
    {% endfor %}
from sites
where location_code is not null
