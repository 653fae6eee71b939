-- Tag codes fit for relating survival to river conditions (Hilborn et al. 1992, section 2.2): not
-- experimental or flagged, with min_tagged fish (50,000) and min_recoveries adult tags (1), in a brood
-- with min_replicates such codes (2), from a hatchery with min_broods such broods (5). The others
-- follow, each with the first test that it fails.
with picked as (
    from standard.pick_releases($program, $hatchery, $species, $tag_code, $first_brood, $last_brood)
    where tagged > 0
),

tested as (
    select
        species,
        run,
        picked.hatchery,
        picked.brood_year,
        tag_code,
        release_date,
        study_type,
        picked.tagged,
        coalesce(observed, estimated) as recoveries,
        case
            when study_type = 'Experimental' then 'experimental'
            when study_integrity in ('Warning', 'Destroyed') then 'flagged by its agency'
            when picked.brood_year is null then 'no brood year'
            when picked.tagged < coalesce($min_tagged::bigint, 50000) then 'too few tagged'
            when recoveries < coalesce($min_recoveries::integer, 1) then 'too few recoveries'
        end as fault
    from picked
    inner join release_returns using (tag_code)
),

replicated as (
    select
        *,
        count(*) filter (fault is null) over (partition by species, run, hatchery, brood_year) as replicates,
        replicates >= coalesce($min_replicates::integer, 2) as is_replicated
    from tested
),

judged as (
    select
        * exclude (fault, is_replicated),
        count(distinct brood_year) filter (fault is null and is_replicated)
            over (partition by species, run, hatchery) as broods,
        case
            when fault is not null then fault
            when not is_replicated then 'too few replicates'
            when broods < coalesce($min_broods::integer, 5) then 'too few broods'
        end as reason
    from replicated
)

select * exclude (reason), reason is null as selected, reason
from judged
order by selected desc, species, run, hatchery, brood_year, tag_code
