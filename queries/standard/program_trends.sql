-- One row per program and trait of its spawners: the trend over five broods or more, each with ten
-- tags or more. Length is by age, sex and kind of measurement. The other traits need whole broods.
{% set traits = ['mean_age', 'jack_share', 'female_share', 'mean_day'] %}
with points as (
    select program, 'mean_length' as trait, age, sex, length_kind, brood_year, observed, mean_length as value
    from standard.program_lengths
    where flag is null
    union all
    select
        program, unnest({{ traits }}), null, null, null, brood_year, observed,
        unnest([{{ traits | join(', ') }}]::double[])
    from standard.program_spawners
    where coalesce(flag, 'tags left out') in ('tags left out', 'catch missing', 'catch partial')
)

select
    program, trait, age, sex, length_kind,
    count(*) as broods,
    min(brood_year) as first_brood,
    max(brood_year) as last_brood,
    avg(value) as mean,
    regr_slope(value, brood_year) as slope,
    sqrt(greatest(regr_syy(value, brood_year) / regr_sxx(value, brood_year) - slope ** 2, 0) / (count(*) - 2))
        as slope_se
from points
where value is not null and observed >= {{ ENOUGH_TAGS }}
group by program, trait, age, sex, length_kind
having count(*) >= 5
