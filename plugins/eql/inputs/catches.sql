-- One row per tag code, with nulls where it has no record of this recovery type.
-- Trawl catches are counts; ocean catches are expanded.
with picked as (
    select tag_code, format, observed, estimated, coalesce(location, area) as place,
        case when observed = 0 then coalesce({{ count }}, 0) else {{ count }} end as recovered
    from recoveries
    where (
        {{ condition }}
    )
),

totals as (
    select
        tag_code,
        count(*) as records,
        bool_or(format = 'rmis') as rmis,
        count(*) filter (recovered is null) as uncounted,
        sum(recovered order by recovered) as recovered,
        sum(estimated order by estimated) filter (observed > 0) as expanded,
        sum(observed order by observed) filter (estimated is not null) as seen,
        list(distinct place) filter (place is not null) as places
    from picked
    group by tag_code
)

select releases.tag_code, releases.release_group, releases.tagged,
    releases.{{ year | identifier }} as year, totals.* exclude (tag_code)
from releases
left join totals using (tag_code)
order by tag_code
