-- Each program's catch at sea by ocean region, from north to south. A row with no region has the catch
-- that could not be placed.
select
    program,
    ocean_region,
    sum(observed) as observed,
    round(sum(estimated), 2) as estimated,
    round(sum(estimated_total), 2) as estimated_total,
    sum(estimated) / nullif(sum(sum(estimated)) over (partition by program), 0) as share,
    standard.flags_of(list(distinct flag), [program]) as flag
from standard.program_catch
left join codes.ocean_regions using (ocean_region)
where recovery_type in ('ocean_catch', 'catch')
    and program in (select _program from standard.pick_releases($program, $hatchery, $species, null, null, null))
    and ($first_year is null or run_year >= $first_year::integer)
    and ($last_year is null or run_year <= $last_year::integer)
group by program, ocean_region, place
order by program, place, ocean_region
