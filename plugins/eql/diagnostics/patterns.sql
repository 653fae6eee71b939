-- The ocean catch in each cell, numbered from 0, of the fitted releases that have enough tags.
with caught as (
    select * from recoveries
    where (
        {{ condition }}
    )
),

cells as (
    select releases.release_group,
        [{% for name in by %}caught.{{ name | identifier }}::varchar, {% endfor %}] as cell,
        sum(caught.estimated order by caught.estimated) as estimated,
        sum(coalesce(caught.observed, caught.estimated)) as tags
    from caught
    join releases using (tag_code)
    where caught.estimated > 0 and releases.release_group in (select release_group from fitted)
    group by all
)

select release_group, dense_rank() over (order by cell) - 1 as cell, estimated
from cells
qualify sum(tags) over (partition by release_group) >= {{ fewest }}
order by all
