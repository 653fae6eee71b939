-- The tag codes of the double-index groups that `where` touches, each on the side of most of its
-- fish. Where it picks none of a side, as when it names the clipped program, that whole side comes.
with related as (
    select
        tag_code,
        related_group_id,
        tagged_clipped > tagged / 2 as clipped,
        tag_code in (select tag_code from releases) as picked
    from all_releases
    where related_group_type = 'Double index' and tagged > 0
)

select tag_code, related_group_id, clipped
from related
qualify picked or (
    related_group_id is not null and clipped is not null
    and bool_or(picked) over (partition by related_group_id)
    and not bool_or(picked) over (partition by related_group_id, clipped)
)
order by tag_code
