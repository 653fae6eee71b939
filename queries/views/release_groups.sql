-- One row per release_group, with its replicates pooled: counts are summed, covariates are averaged
-- by fish tagged, and trawl effort is the greatest (Newman and Rice 1997, A.3). A column on which
-- the replicates differ, or that one of them lacks, is NULL.
{% set counts = ['tagged', 'tagged_clipped', 'untagged', 'total_released'] %}
select
    releases.release_group,
    count(*) as tag_codes,
    {% set covariates = columns_of('release_covariates') %}
    {% for view, columns in [
        ('releases', columns_of('bare.releases')),
        ('release_covariates', covariates),
        ('releases', added_columns('releases', but=covariates)),
    ] %}
    {% for name, type in columns if name not in ['tag_code', 'release_group'] %}
    {% set column = view ~ '.' ~ (name | identifier) %}
    case when count({{ column }}) = count(*) then
        {% if name in counts %}
        sum({{ column }})::bigint
        {% elif name in ['trawl_effort', 'last_release_date'] %}
        max({{ column }})
        {% elif name == 'release_date' %}
        min({{ column }})
        {% elif name == 'release_date_precision' %}
        first({{ column }} order by releases.release_date, {{ column }} desc)
        {% else %}
        case
            when min({{ column }}) = max({{ column }}) then min({{ column }})
            {% if type == 'DOUBLE' %}
            else sum({{ column }} * releases.tagged order by releases.tag_code)
                / nullif(sum(releases.tagged), 0)
            {% endif %}
        end
        {% endif %}
    end as {{ name | identifier }},
    {% endfor %}
    {% endfor %}
from releases
inner join release_covariates using (tag_code)
group by releases.release_group
