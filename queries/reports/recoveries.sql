-- One row per run year, age, fishery and area: the tags recovered, whatever their release.
select
    run_year,
    age,
    recovery_type,
    fishery,
    area,
    adult,
    sum(records)::bigint as records,
    sum(observed)::double as observed,
    sum(estimated)::double as estimated,
    sum(unexpanded)::double as unexpanded
from standard.site_totals
group by all
order by all
