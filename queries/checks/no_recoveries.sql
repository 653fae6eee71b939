-- Tag codes with no recovery record, though releases like them suggest 20 tags or more. They count
-- as total losses, when more often they were left out of the download. A plain file's zero is a record.
-- The ten hatcheries with most fish in such codes are named.
with found as (
    select tag_code, sum(coalesce(observed, estimated)) as tags
    from recovery_totals
    group by tag_code
),

-- The same brood of the same program or, if that has no recoveries, its other finished broods.
judged as (
    select
        *,
        tagged * coalesce(
            sum(tags) over brood / sum(tagged) filter (tags is not null) over brood,
            if(is_due, median(tags / tagged) filter (is_due) over programme, null)
        ) as expected
    from (
        select
            tag_code, releases.tagged, releases.hatchery, releases.stock, released.program, released.brood_year, tags,
            coalesce(finished and before_data < 0.5, true) as is_due
        from releases
        inner join staging.release_programs as released using (tag_code)
        left join staging.brood_ages as ages on ages.program = released.program and ages.brood_year = released.brood_year
        left join found using (tag_code)
        where releases.tagged > 0 and study_integrity is distinct from 'Destroyed'
    )
    window
        programme as (partition by program),
        brood as (partition by program, brood_year)
),

absent as (
    select
        *,
        coalesce(hatchery, stock, 'Releases with no hatchery') as name,
        sum(tagged) over (partition by name) as fish
    from judged
    where tags is null and expected >= 20
),

hatcheries as (
    select
        if(count(distinct name) = 1, min(name), count(distinct name) || ' more hatcheries') as subject,
        count(*) as records,
        array_to_string(list(tag_code order by expected desc, tag_code)[:5], ', ') as examples,
        sum(expected) as expected_tags,
        sum(tagged) / (select sum(tagged) from releases) as share
    from (select *, least(dense_rank() over (order by fish desc, name), 11) as place from absent)
    group by place
)

select
    'warning' as severity,
    subject,
    format(
        'No recoveries are loaded for {:,} tag code(s): {}{}. See whether the download covered them.',
        records, examples, if(records > 5, ' and others', '')
    ) as finding,
    records,
    format(
        'Like releases suggest about {:,.0f} tags. These codes are {:.1f}% of all tagged fish, and count as none surviving.',
        expected_tags, 100 * share
    ) as impact,
    share
from hatcheries
