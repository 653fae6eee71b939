-- The share of each brood's tagged adults that was recovered at each age. With
-- recovery_type=escapement, it is the age at return. A brood still at sea lacks its older ages.
with picked as (
    from standard.pick_releases($program, $hatchery, $species, $tag_code, $first_brood, $last_brood)
    where tagged > 0
),

ages as (
    select
        species,
        run,
        hatchery,
        picked.brood_year,
        age,
        sum(observed) as observed,
        sum(unexpanded) as unexpanded,
        round(sum(estimated), 2) as estimated,
        list(flag) as flags,
        list(_program) as programs
    from recovery_totals
    inner join picked using (tag_code)
    inner join (select tag_code, flag from standard.release_evidence) using (tag_code)
    where adult
        and ($recovery_type is null or recovery_type = lower($recovery_type))
    group by all
)

select
    * exclude (flags, programs),
    estimated / nullif(sum(estimated) over brood, 0) as share,
    standard.flags_of(flatten(list(flags) over brood), flatten(list(programs) over brood)) as flag
from ages
window brood as (partition by species, run, hatchery, brood_year)
order by species, run, hatchery, brood_year, age
