-- Recoveries from before their release, or at an age that the species does not reach. When most of
-- a code's recoveries are such, its brood year is the likelier mistake. Tag codes with under 5% of
-- their records affected are taken together.
with judged as (
    select totals.*, coalesce(
        run_year < release_year
        or age < if(life_stage = 'juvenile', 0, 1)
        or age > case lower(species)
            when 'pink' then 3 when 'coho' then 5 when 'chum' then 7 when 'chinook' then 8
            when 'sockeye' then 8 else 10
        end,
        false
    ) as impossible
    from recovery_totals as totals
    inner join releases using (tag_code)
    where observed > 0 or estimated > 0
),

tag_codes as (
    select
        tag_code,
        sum(records) as all_records,
        sum(records) filter (impossible) as wrong,
        coalesce(sum(estimated) filter (impossible), 0) as fish,
        list(age) filter (impossible) as ages
    from judged
    group by tag_code
    having wrong > 0
),

grouped as (
    select
        if(count(*) = 1, 'Tag code ' || min(tag_code), format('{:,} tag codes', count(*))) as subject,
        sum(wrong)::bigint as records,
        sum(wrong) / sum(all_records) as share,
        sum(fish) as fish,
        array_to_string(list_sort(list_distinct(flatten(list(ages)))), ', ') as ages
    from tag_codes
    group by if(wrong >= 0.05 * all_records, tag_code, null)
)

select
    case when share > 0.5 then 'error' when share >= 0.05 then 'warning' else 'note' end as severity,
    subject,
    format(
        '{:,} recovery record(s) before release or at an impossible age ({}). Check {}.',
        records,
        coalesce(nullif(ages, ''), 'not known'),
        if(share > 0.5, 'the brood year and release date', 'the run years and the tag readings')
    ) as finding,
    records,
    format('They are {:,.0f} estimated fish, and {:.1f}% of the records of the same release.', fish, 100 * share)
        as impact,
    share
from grouped
