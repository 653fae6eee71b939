-- One row per program in the variable report_programs, run year, month and place: its adults caught.
select
    released.program, run_year, month, recovery_type, area, ocean_region, gear,
    coalesce(sum(estimated), 0)::double as estimated
from recoveries
inner join staging.release_programs as released using (tag_code)
where list_contains(getvariable('report_programs'), released.program)
    and adult and recovery_type in ('ocean_catch', 'river_catch', 'catch')
group by all
order by all
