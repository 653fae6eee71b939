-- Escapement away from home, by hatchery and place. Home is the river of the hatchery and that of the
-- release site; with a locations file, home_basin sets a whole basin instead. share is of the
-- hatchery's escapement at known places, in the run years whose escapement looks complete.
with spawners as (
    select
        picked.species,
        run,
        hatchery,
        coalesce(upper($home_basin), hatcheries.basin, release_basin) as home_basin,
        case if($home_basin is null, at_home, found.basin = upper($home_basin))
            when true then 'home' when false then 'away' else 'not known'
        end as place,
        found.basin,
        location,
        found.observed,
        found.estimated,
        coalesce(escapement_status = 'complete', true) as is_complete
    from recoveries as found
    inner join standard.pick_releases($program, $hatchery, $species, $tag_code, $first_brood, $last_brood) as picked using (tag_code)
    left join locations as hatcheries
        on hatcheries.location_code = picked.hatchery_code and hatcheries.location_type = 'Hatchery'
    left join standard.program_years as years on years.program = _program and years.run_year = found.run_year
    where recovery_type = 'escapement' and adult and ($run_year is null or found.run_year = $run_year::integer)
),

places as (
    select
        * exclude (observed, estimated, is_complete),
        sum(observed) as observed,
        coalesce(sum(observed) filter (estimated is null), 0) as unexpanded,
        round(sum(estimated), 2) as estimated,
        coalesce(sum(estimated) filter (is_complete), 0) as counted,
        bool_or(not is_complete) as has_gaps
    from spawners
    group by all
)

select
    * exclude (counted, has_gaps),
    if(place = 'away', counted, null) / nullif(sum(counted) filter (place <> 'not known') over stock, 0) as share,
    standard.share_flag(
        bool_or(has_gaps) over stock,
        sum(counted) over stock,
        sum(unexpanded) over stock / nullif(sum(observed) over stock, 0)
    ) as flag
from places
window stock as (partition by species, run, hatchery)
qualify place <> 'home'
order by species, run, hatchery, place, estimated desc nulls last, home_basin, basin, location
