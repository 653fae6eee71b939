-- Fisheries with run years in which the catch was sampled at under the coastwide guideline of 20%.
-- A year's rate is that of its strata, weighted by the tagged fish caught in each. Fisheries whose
-- thinly sampled years hold under 1% of all adults are taken together, and passed over under 0.5%.
with fishery_years as (
    select
        concat_ws(', ', coalesce(fishery, replace(recovery_type, '_', ' ')), area) as name,
        run_year,
        count(*) as strata,
        sum(estimated) as fish,
        sum(estimated * least(sampling_fraction, 1)) / sum(estimated) as rate,
        sum(estimated * greatest(1 / sampling_fraction - 1, 0)) as variance
    from strata
    where recovery_type like '%catch' and estimated > 0 and sampling_fraction > 0
    group by all
),

thin as (
    select
        *,
        fish / (select sum(estimated) from recovery_totals where adult)
            as share
    from fishery_years
    where rate < 0.19  -- sampling that aims at 20% lands on either side of it
),

grouped as (
    select
        if(count(distinct name) = 1, min(name), format('{:,} minor fisheries', count(distinct name))) as subject,
        count(distinct run_year) as years,
        sum(strata)::bigint as records,
        sum(fish * rate) / sum(fish) as rate,
        sum(fish) as fish,
        sqrt(sum(variance)) as se,
        sum(share) as share
    from (select *, sum(share) over (partition by name) >= 0.01 as is_major from thin)
    group by if(is_major, name, null)
)

select
    if(share >= 0.1 and rate < 0.1, 'warning', 'note') as severity,
    subject,
    format(
        'Sampled at {:.1f}%{}, under the 20% guideline.',
        100 * rate, if(years > 0, format(' in {:,} run year(s)', years), '')
    ) as finding,
    records,
    format(
        'This catch is {:,.0f} estimated fish, {:.1f}% of all adults, with a sampling error of {:,.0f} fish.',
        fish, 100 * share, se
    ) as impact,
    share
from grouped
where share >= 0.005
