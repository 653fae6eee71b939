-- Fish released, by hatchery and brood, untagged groups included. tagged_share is NULL where the
-- untagged fish are not known.
select
    species,
    run,
    hatchery,
    brood_year,
    count(*) filter (releases.tagged > 0) as tag_codes,
    min(release_date) as first_release,
    max(coalesce(last_release_date, release_date)) as last_release,
    sum(tagged)::bigint as tagged,
    if(count(total_released) = count(*), sum(total_released), null)::bigint as total_released,
    sum(tagged) / nullif(if(count(total_released) = count(*), sum(total_released), null), 0) as tagged_share
from standard.pick_releases($program, $hatchery, $species, $tag_code, $first_brood, $last_brood) as releases
group by all
order by species, run, hatchery, brood_year
