-- One row per program, brood, age, sex and kind of measurement: the length of its spawners, weighted
-- by their expansions.
with measured as (
    select *, sum(fish * length) over alike / sum(fish) over alike as mean_length
    from staging.spawners
    where length > 0 and fish > 0
    window alike as (partition by program, brood_year, age, sex, length_kind)
),

lengths as (
    select
        program, brood_year, age, sex, length_kind,
        sum(observed) as observed,
        min(mean_length) as mean_length,
        sqrt(sum((fish * (length - mean_length)) ** 2) * count(*) / nullif(count(*) - 1, 0)) / sum(fish)
            as mean_length_se
    from measured
    group by program, brood_year, age, sex, length_kind
)

select lengths.*, 'escapement ' || nullif(escapement_status, 'complete') as flag
from lengths
left join standard.program_years as years on years.program = lengths.program and years.run_year = brood_year + age
