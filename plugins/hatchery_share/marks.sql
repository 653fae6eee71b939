-- One row per release: the fish with a clip and a tag, with a clip alone, and in all.
select
    tag_code,
    total_released::double as released,
    tagged_clipped::double as tagged_clipped,
    coalesce(
        {% if stated %}try_cast(releases.untagged_clipped as double),{% endif %}
        marks.untagged_clipped
    )::double as untagged_clipped
from releases
left join standard.release_marks as marks using (tag_code)
