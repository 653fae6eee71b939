-- Tagged adults recovered in each run year, by hatchery and type of recovery.
with picked as (
    from standard.pick_releases($program, $hatchery, $species, $tag_code, $first_brood, $last_brood)
    where tagged > 0
)

select
    species,
    run,
    hatchery,
    run_year,
    recovery_type,
    sum(observed) as observed,
    sum(unexpanded) as unexpanded,
    round(sum(estimated), 2) as estimated,
    standard.flags_of(list(flag), list(_program)) as flag
from recovery_totals
inner join picked using (tag_code)
left join (select program as _program, run_year, flag from standard.program_years) using (_program, run_year)
where adult
    and ($run_year is null or run_year = $run_year::integer)
group by all
order by species, run, hatchery, run_year, recovery_type
