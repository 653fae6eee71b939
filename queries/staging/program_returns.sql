-- One row per program, brood, run year, life stage, agency and channel by which fish come back.
-- materialized
select
    program, brood_year, run_year, age, life_stage, reporting_agency,
    case
        when recovery_type = 'river_catch' then 'river catch'
        when not {{ is_spawner() }} then 'ocean catch'
        when not at_home then 'strays'
        when recovery_type = 'inland' then 'inland'
        when fishery_code is null then 'spawners'
        when fishery_code in (54, 65) then 'spawning grounds'
        else 'hatchery'
    end as channel,
    sum(observed) as observed,
    sum(coalesce(observed, estimated)) as tags,
    sum(unexpanded) as unexpanded,
    coalesce(sum(estimated), 0) as estimated,
    coalesce(sum(estimated_total), 0) as estimated_total,
    sum(coalesce(variance, 'nan')) filter (estimated > 0) as variance,
    sum(coalesce(variance + estimated, 'nan') * production_factor ** 2) filter (estimated > 0) as total_variance
from standard.site_totals
where program is not null and life_stage <> 'juvenile'
group by all
