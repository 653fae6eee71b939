-- One row per release: the fish with a clip and a tag, with a clip alone, and in all.
with rmis as (
    select tag_code, min(
        coalesce(case when non_cwt_1st_mark like '5%' then non_cwt_1st_mark_count end, 0)
        + coalesce(case when non_cwt_2nd_mark like '5%' then non_cwt_2nd_mark_count end, 0)
    ) as untagged_clipped
    from warehouse.staging.rmis_releases as used
    inner join warehouse.store.rmis_releases as records
        on records.source_id = used.source_id and records.tag_code_or_release_id = used.tag_code
    where outcome = 'used' and (non_cwt_1st_mark is not null or coalesce(non_cwt_1st_mark_count, 0) = 0)
    group by tag_code
)

select
    tag_code,
    total_released::double as released,
    tagged_clipped::double as tagged_clipped,
    coalesce(
        {% if stated %}try_cast(releases.untagged_clipped as double),{% endif %}
        case when untagged = 0 then 0 end,
        rmis.untagged_clipped
    )::double as untagged_clipped
from releases
left join rmis using (tag_code)
