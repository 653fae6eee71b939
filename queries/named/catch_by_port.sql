-- Each program's catch at sea by port area and month. Where there is no port area, the ocean region stands in.
select
    program,
    coalesce(port_area, ocean_region, area) as port_area,
    month,
    sum(observed) as observed,
    round(sum(estimated), 2) as estimated,
    round(sum(estimated_total), 2) as estimated_total,
    standard.flags_of(list(distinct flag), [program]) as flag
from standard.program_catch
where recovery_type in ('ocean_catch', 'catch')
    and program in (select _program from standard.pick_releases($program, $hatchery, $species, null, null, null))
    and ($first_year is null or run_year >= $first_year::integer)
    and ($last_year is null or run_year <= $last_year::integer)
group by 1, 2, 3
order by 1, 2, 3
