-- One row per tag code, run year, fishery and area.
-- materialized
select
    tag_code, brood_year, run_year, age, recovery_type, fishery, fishery_code, gear, area,
    sum(records)::bigint as records,
    sum(observed) as observed,
    sum(estimated) as estimated,
    sum(unexpanded) as unexpanded,
    nullif(sum(variance), 'nan') as variance
from staging.site_totals
group by all
order by all
