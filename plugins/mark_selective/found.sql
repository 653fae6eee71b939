-- The recoveries of each unit's tags, by age and by how they met their end. A tag that stands for
-- w fish adds w(w - 1) to the sampling variance (Bernard and Clark 1996), or nothing if w is under 1.
with found as (
    select
        *,
        recovery_type in ('escapement', 'inland') as _spawner,
        ({{ selective or "mark_selective" }}
        )::boolean as _selective
    from all_recoveries
    where tag_code in (select tag_code from codes)
        and estimated > 0
{% if youngest_age %}
        and age >= {{ youngest_age }} and recovery_type not in ('juvenile', 'salvage')
{% else %}
        and adult
{% endif %}
)

select
    codes.unit,
    codes.clipped,
    found.run_year,
    found.age,
    case when _spawner then 'escapement' when found.terminal then 'terminal' else 'sea' end as stage,
    not _spawner and coalesce(_selective, false) as selective,
    not _spawner and {{ "false" if selective else "_selective is null" }} as unstated,
    coalesce(found.detection_method::varchar = 'Visual', false) as visual,
{% for key in keys %}
    found.{{ key | identifier }} as {{ ("found." ~ key) | identifier }},
{% endfor %}
    sum(found.estimated) as fish,
    coalesce(sum(found.observed), 0) as tags,
    sum(case
        when found.observed > 0
            then found.estimated * greatest(found.estimated / found.observed - 1, 0)
        else 'nan'::double  -- no tag count
    end) as sampling_variance
from found join codes using (tag_code)
group by all
order by all
