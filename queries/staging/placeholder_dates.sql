-- One row per spawning site and run year whose tags all bear one day that stands in for their real
-- ones. Spawners come in over weeks, so 30 of an agency's on one day, and none on another, is no run.
-- materialized
with sites as (
    select reporting_agency, run_year, location_code, min(first_day) as day, sum(records) as tags
    from staging.site_totals
    where recovery_type = 'escapement' and format = 'rmis'
    group by all
    having min(first_day) = max(last_day)
)

select reporting_agency, run_year, location_code, day
from sites
qualify sum(tags) over (partition by reporting_agency, run_year, day) >= 30
