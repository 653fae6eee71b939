-- The tags of each release found in each stratum at each age.
select
    tag_code, stratum, age,
    sum(observed) as observed,
    bool_and(life_stage = 'minijack') as _minijack,
    avg(sampling_fraction) as _given
from recoveries
group by all
order by all
