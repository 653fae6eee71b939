-- Adults recovered and smolt-to-adult return (sar), by hatchery and brood. oldest_age is the age that
-- the brood has reached in the data. program_broods has the same by program.
with found as (
    select
        tag_code,
        sum(observed) as observed,
        sum(unexpanded) as unexpanded,
        sum(estimated) as estimated,
        sum(coalesce(variance, 'nan')) filter (estimated > 0) as variance
    from recovery_totals
    where adult
    group by tag_code
),

codes as (
    select
        picked.species, picked.run, picked.hatchery, picked.brood_year, picked.tagged, evidence.program, flag,
        if(found.tag_code is null, 0, observed) as observed,
        coalesce(unexpanded, 0) as unexpanded,
        coalesce(found.estimated, 0) as fish,
        -- As in release_returns.
        fish * greatest(1 - fish / picked.tagged, 0) + coalesce(variance, 0) as variance
    from standard.pick_releases($program, $hatchery, $species, $tag_code, $first_brood, $last_brood) as picked
    inner join standard.release_evidence as evidence using (tag_code)
    left join found using (tag_code)
    where picked.tagged > 0
)

select
    species,
    run,
    hatchery,
    brood_year,
    count(*) as tag_codes,
    sum(tagged)::bigint as tagged,
    sum(observed) as observed,
    sum(unexpanded) as unexpanded,
    round(sum(fish), 2) as estimated,
    sum(fish) / sum(tagged) as sar,
    nullif(sqrt(sum(variance)), 'nan') / sum(tagged) as sar_se,
    (select max(run_year) from recovery_totals) - brood_year as oldest_age,
    standard.flags_of(list(flag), list(program)) as flag
from codes
group by species, run, hatchery, brood_year
order by species, run, hatchery, brood_year
