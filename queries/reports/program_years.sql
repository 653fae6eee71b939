-- One row per program and run year, with its jacks expanded to all the fish released.
with jacks as (
    select program, run_year, sum(estimated_total) as jacks
    from standard.site_totals
    where life_stage = 'jack'
    group by program, run_year
)

select years.*, case when total_catch is not null then coalesce(jacks.jacks, 0) end as total_jacks
from standard.program_years as years
left join jacks using (program, run_year)
order by program, run_year
