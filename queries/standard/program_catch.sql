-- One row per program, run year, month, place and gear: its adults caught.
with caught as (
    select
        program, run_year, month, recovery_type, area, ocean_region, port_area, gear,
        sum(observed) as observed,
        coalesce(sum(observed) filter (where estimated is null), 0) as unexpanded,
        sum(estimated) as estimated,
        case when count(estimated_total) = count(estimated) then sum(estimated_total) end as estimated_total
    from main.recoveries
    inner join (select tag_code, program from staging.release_programs) using (tag_code)
    where adult and not {{ is_spawner() }}
    group by all
)

select caught.*, nullif(concat_ws(
    '; ',
    'catch ' || nullif(catch_status, 'complete'),
    case when caught.unexpanded > {{ TRACE }} * caught.observed then 'tags left out' end
), '') as flag
from caught
left join standard.program_years using (program, run_year)
