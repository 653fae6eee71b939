-- Release groups with fewer than 10 tags found, by hatchery. Chance alone gives their return rates a
-- relative error of over 30%. Unfinished broods are not judged. The ten
-- hatcheries with most fish in such groups are named.
with found as (
    select tag_code, sum(coalesce(observed, estimated)) as tags from recovery_totals group by tag_code
),

release_sizes as (
    select
        release_group,
        coalesce(min(hatchery), min(stock), 'Releases with no hatchery') as subject,
        sum(tagged) as tagged,
        coalesce(sum(tags), 0) as tags
    from releases
    left join found using (tag_code)
    where releases.tagged > 0 and exists (from found) and tag_code not in (
        select tag_code from staging.release_programs inner join staging.brood_ages using (program, brood_year)
        where not finished
    )
    group by release_group
),

places as (
    select subject, least(row_number() over (order by sum(tagged) desc, subject), 11) as place
    from release_sizes
    where tags < 10
    group by subject
),

hatcheries as (
    select
        if(count(distinct subject) = 1, min(subject), count(distinct subject) || ' more hatcheries') as subject,
        count(*) as all_groups,
        count(*) filter (tags < 10) as records,
        array_to_string((list(release_group order by tags, release_group) filter (tags < 10))[:5], ', ')
            as examples,
        sum(tagged) filter (tags < 10)::bigint as fish,
        fish / (select sum(tagged) from release_sizes) as share
    from release_sizes
    inner join places using (subject)
    group by place
)

select
    'note' as severity,
    subject,
    format(
        'Fewer than 10 tags were found for {:,} of {:,} release group(s): {}{}. Pool replicates with release_group.',
        records, all_groups, examples, if(records > 5, ' and others', '')
    ) as finding,
    records,
    format(
        'Each alone has a relative error of over 30%. They hold {:,} tagged fish, {:.1f}% of all.',
        fish, 100 * share
    ) as impact,
    share
from hatcheries
