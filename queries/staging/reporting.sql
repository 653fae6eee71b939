-- One row per run year, agency and area with recoveries after the smolt stage, of any program.
-- materialized
select
    run_year,
    reporting_agency,
    area,
    coalesce(sum(coalesce(observed, estimated)) filter (recovery_type in ('ocean_catch', 'catch')), 0) as ocean_tags,
    bool_and(format = 'rmis') as from_rmis
from staging.site_totals
where {{ is_adult() }}
group by all
