-- Where each hatchery's tagged adults were recovered. share is of all its adults, escapement
-- included, and share_of_catch is of those caught.
with picked as (
    from standard.pick_releases($program, $hatchery, $species, $tag_code, $first_brood, $last_brood)
    where tagged > 0
),

fisheries as (
    select
        species,
        run,
        hatchery,
        recovery_type,
        area,
        fishery,
        sum(observed) as observed,
        sum(unexpanded) as unexpanded,
        round(sum(estimated), 2) as estimated,
        list(distinct flag) as flags,
        list(distinct _program) as programs
    from recovery_totals
    inner join picked using (tag_code)
    left join (select program as _program, run_year, flag from standard.program_years) using (_program, run_year)
    where adult
        and ($run_year is null or run_year = $run_year::integer)
    group by all
)

select
    * exclude (flags, programs),
    estimated / nullif(sum(estimated) over stock, 0) as share,
    if(recovery_type like '%catch', estimated, null)
        / nullif(sum(estimated) filter (recovery_type like '%catch') over stock, 0) as share_of_catch,
    standard.flags_of(flatten(list(flags) over stock), flatten(list(programs) over stock)) as flag
from fisheries
window stock as (partition by species, run, hatchery)
order by species, run, hatchery, estimated desc nulls last, recovery_type, area, fishery
