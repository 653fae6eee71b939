-- The recoveries summed by tag code, run year, fishery, area and agency, and by site where a rule
-- needs it. A tag that stands for w fish adds w(w - 1) to the sampling variance (Bernard and Clark
-- 1996), or nothing if w is under 1.
-- materialized
{% set placed = 'true' if terminal_areas or programs.values() | selectattr('terminal_areas') | list else is_spawner() %}
with sites as (
    select * replace (
        case when {{ placed }} then location_code end as location_code,
        case when {{ placed }} then location end as location,
        case when recovery_date_precision = 'day' then recovery_date end as recovery_date
    )
    from bare.recoveries
)

select
    tag_code, brood_year, run_year, age, recovery_type, fishery, fishery_code, gear, area,
    reporting_agency, location_code, location, format,
    count(*) as records,
    sum(observed) as observed,
    sum(estimated) as estimated,
    coalesce(sum(observed) filter (estimated is null and {{ is_adult() }}), 0) as unexpanded,
    case
        when not bool_or(estimated > 0 and not coalesce(observed > 0, false))
            then coalesce(sum(estimated * greatest(estimated / observed - 1, 0)) filter (observed > 0), 0)
        when bool_or(estimated > 0) then 'nan'  -- no tag count
    end as variance,
    min(recovery_date) as first_day,
    max(recovery_date) as last_day
from sites
group by all
