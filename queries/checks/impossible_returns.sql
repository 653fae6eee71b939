-- Releases with more adults recovered than fish tagged.
with returns as (
    select tag_code, sum(records)::bigint as records, greatest(sum(estimated), sum(observed)) as fish
    from recovery_totals
    where adult
    group by tag_code
)

select
    if(tagged > 0, 'error', 'warning') as severity,
    'Tag code ' || tag_code as subject,
    format('{:,.0f} adult(s) recovered from {:,} fish tagged. Correct the number tagged.', fish, tagged)
        as finding,
    records,
    fish / total as share,
    format(
        '{} These fish are {:.1f}% of all adults.',
        if(tagged > 0, 'Its survival is above 100%.', 'No analysis uses a release with none tagged.'),
        100 * share
    ) as impact
from returns
inner join releases using (tag_code)
cross join (select sum(fish) as total from returns)
where round(fish) > tagged
