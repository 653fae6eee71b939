-- One row per sampled stratum, whether or not a loaded tag was found in it.
{% set labels_of_stratum = [
    'species', 'run_year', 'recovery_type', 'fishery', 'fishery_code', 'gear', 'area', 'period',
    'month', 'reporting_agency',
] %}
with found as (
    select
        stratum,
        min(format) as format,
        {% for column in labels_of_stratum %}
        min({{ column }}) as {{ column }},
        {% endfor %}
        case when min(location_code) = max(location_code) then min(location_code) end as location_code,
        case when min(region) = max(region) then min(region) end as region,
        sum(observed) as observed,
        sum(estimated) as estimated,
        avg(sampling_fraction) as given_fraction,
        sum(observed) filter (expanded) / sum(estimated) filter (expanded) as tag_fraction
    from (select *, observed > 0 and estimated > 0 and not estimate_missing as expanded from bare.recoveries)
    group by stratum
),

searched as (
    select
        stratum,
        {% for column in labels_of_stratum + ['location_code', 'region'] %}
        min({{ column }}) as {{ column }},
        {% endfor %}
        sum(caught)::bigint as caught,
        sum(sampled)::bigint as sampled,
        nullif(sum(sampled), 0) / nullif(sum(caught), 0) as catch_fraction,
        1 / nullif(avg(expansion_factor), 0) as expansion_fraction
    from catch_samples
    where sample_type is distinct from 5 and (sampled > 0 or expansion_factor > 0)
    group by stratum
)

select
    stratum,
    coalesce(found.format, 'rmis') as format,
    {% for column in labels_of_stratum %}
    coalesce(found.{{ column }}, searched.{{ column }}) as {{ column }},
    {% endfor %}
    coalesce(searched.location_code, found.location_code) as location_code,
    coalesce(searched.region, found.region) as region,
    caught,
    sampled,
    case when found.format is null then 0 else observed end as observed,
    case when found.format is null then 0 else estimated end as estimated,
    coalesce(given_fraction, catch_fraction, tag_fraction, expansion_fraction) as sampling_fraction,
    case
        when given_fraction is not null then 'given'
        when catch_fraction is not null then 'catch/sample'
        when tag_fraction is not null then 'tags'
        when expansion_fraction is not null then 'catch/sample'
    end as sampling_fraction_basis
from found
full join searched using (stratum)
