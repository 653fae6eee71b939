-- One row per program in the variable report_programs, brood, run year, life stage and channel by
-- which its fish came back.
select
    program, brood_year, run_year, age, life_stage, channel,
    sum(observed)::double as observed,
    sum(unexpanded)::double as unexpanded,
    coalesce(sum(estimated), 0)::double as estimated,
    coalesce(sum(estimated_total), 0)::double as estimated_total
from standard.site_totals
where list_contains(getvariable('report_programs'), program) and life_stage <> 'juvenile'
group by all
order by all
