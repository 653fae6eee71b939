-- One row per program in the variable report_programs, run year, age, sex and kind of measurement:
-- its spawners, with sums from which to take their mean length and day of return.
select
    program, brood_year + age as run_year, age, sex, length_kind,
    sum(observed)::double as observed,
    sum(fish)::double as fish,
    coalesce(sum(fish) filter (length > 0), 0)::double as measured,
    coalesce(sum(fish * length) filter (length > 0), 0)::double as length_sum,
    coalesce(sum(fish) filter (day is not null), 0)::double as dated,
    coalesce(sum(fish * day), 0)::double as day_sum
from staging.spawners
where list_contains(getvariable('report_programs'), program)
group by all
order by all
