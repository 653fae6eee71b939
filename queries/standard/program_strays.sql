-- One row per program and river in which its spawners were found, at home or not.
with rivers as (
    select
        program,
        river,
        at_home,
        sum(found.observed) as observed,
        sum(found.unexpanded) as unexpanded,
        sum(found.estimated) as estimated,
        sum(estimated_total) as estimated_total,
        sum(case when escapement_status <> 'complete' then 0 else coalesce(found.estimated, 0) end) as counted,
        bool_or(escapement_status <> 'complete') as has_gaps
    from standard.site_totals as found
    left join standard.program_years using (program, run_year)
    where adult and recovery_type = 'escapement' and program is not null
    group by program, river, at_home
)

select
    * exclude (counted, has_gaps),
    case when at_home is not null then counted end
        / nullif(sum(case when at_home is not null then counted end) over of_program, 0) as share,
    standard.share_flag(
        bool_or(has_gaps) over of_program,
        sum(counted) over of_program,
        sum(unexpanded) over of_program / nullif(sum(observed) over of_program, 0)
    ) as flag
from rivers
window of_program as (partition by program)
