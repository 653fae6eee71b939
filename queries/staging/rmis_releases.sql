-- One row per RMIS release record, with labels for codes. A hatchery, site or stock has one name,
-- whichever download its releases came from.
-- materialized
with ranks as (
    select
        records.rowid as record,
        {{ outcome_by_rank() }} as outcome,
        row_number() over (order by {{ newest_first() }}, tag_code_or_release_id) as precedence
    from store.rmis_releases as records
    inner join staging.sources as sources using (source_id)
    window ranking as (partition by tag_code_or_release_id order by {{ newest_first() }})
),

-- Ranked apart from their many columns, which are slow to sort.
ranked as not materialized (
    select records.*, ranks.* exclude (record), layouts.* exclude (source_id)
    from store.rmis_releases as records
    inner join ranks on ranks.record = records.rowid
    inner join (
        select
            source_id,
            {% for field in ['cwt_1st_mark', 'cwt_1st_mark_count', 'cwt_2nd_mark_count', 'non_cwt_1st_mark_count', 'non_cwt_2nd_mark_count'] %}
            '{{ field }}' in fields as has_{{ field }},
            {% endfor %}
        from staging.sources
    ) as layouts using (source_id)
),

named as (
    {% for type, place in [(3, 'hatchery'), (4, 'release'), (5, 'stock')] %}
    select {{ type }} as type, {{ place }}_location_code as code, {{ place }}_location_name as name, precedence
    from ranked
    union all
    {% endfor %}
    select location_type, location_code, name, 1e12 from staging.locations where outcome = 'used'
),

names as (
    select type, code, arg_min(name, precedence) as name from named where name is not null group by all
),

-- The counts are already net of tag loss. An export may have RMIS's own sums in their place.
counted as (
    select
        *,
        case
            when starts_with(tag_code_or_release_id, '!') then 0
            when not has_cwt_1st_mark_count
                or (not has_cwt_2nd_mark_count and tagged_adclipped + tagged_unclipped > 0)
                then coalesce(tagged_adclipped, 0) + coalesce(tagged_unclipped, 0)
            else coalesce(cwt_1st_mark_count, 0) + coalesce(cwt_2nd_mark_count, 0)
        end::bigint as tagged,
        case
            when not has_cwt_1st_mark then tagged_adclipped
            else coalesce(if(cwt_1st_mark like '5%', cwt_1st_mark_count, 0), 0)
                + coalesce(if(cwt_2nd_mark like '5%', cwt_2nd_mark_count, 0), 0)
        end::bigint as tagged_clipped,
        case
            when has_non_cwt_1st_mark_count and has_non_cwt_2nd_mark_count
                then coalesce(non_cwt_1st_mark_count, 0)::bigint + coalesce(non_cwt_2nd_mark_count, 0)
        end as untagged,
        -- A mark that starts with 9 is not known.
        {% for fish in ['cwt', 'non_cwt'] %}
        {% for name, digit in [('clipped', 5), ('unclipped', 0)] %}
        coalesce(if({{ fish }}_1st_mark like '{{ digit }}%', {{ fish }}_1st_mark_count, 0), 0)::bigint
            + coalesce(if({{ fish }}_2nd_mark like '{{ digit }}%', {{ fish }}_2nd_mark_count, 0), 0) as {{ fish }}_{{ name }},
        {% endfor %}
        {% endfor %}
    from ranked
)

select
    counted.source_id,
    counted.outcome,
    tag_code_or_release_id as tag_code,
    tagged,
    tagged_clipped,
    untagged,
    if(non_cwt_1st_mark is not null or coalesce(non_cwt_1st_mark_count, 0) = 0, non_cwt_clipped, null)
        as rmis_untagged_clipped,
    if(tagged = 0, non_cwt_clipped / nullif(non_cwt_clipped + non_cwt_unclipped, 0), null) as untagged_clipped_share,
    cwt_1st_mark is not null and cwt_clipped + cwt_unclipped = 0 as clip_unknown,
    brood_year,
    coalesce(first_release_date, last_release_date) as release_date,
    coalesce(first_release_date_precision, last_release_date_precision) as release_date_precision,
    last_release_date,
    year(coalesce(first_release_date, last_release_date))::integer as release_year,
    coalesce(hatcheries.name, hatchery_location_name, hatchery_location_code) as hatchery,
    coalesce(sites.name, release_location_name, release_location_code) as release_site,
    coalesce(stocks.name, stock_location_name, stock_location_code) as stock,
    {% for field in coded_release_columns %}
    {{ label(field, field) }} as {{ field }},
    {% endfor %}
    release_agency,
    reporting_agency,
    coalesce(
        release_location_state,
        ['AK', 'BC', 'WA', 'ID', 'OR', 'CA'][try_cast(left(release_location_code, 1) as integer)]
    ) as release_state,
    coalesce(release_location_rmis_region, locations.region) as release_region,
    coalesce(release_location_rmis_basin, locations.basin) as release_basin,
    related_group_id,
    avg_weight,
    avg_length,
    tag_loss_rate,
    hatchery_location_code as hatchery_code,
    release_location_code as release_site_code,
    stock_location_code as stock_code,
    comments,
    extras
from counted
left join names as hatcheries on hatcheries.type = 3 and hatcheries.code = hatchery_location_code
left join names as sites on sites.type = 4 and sites.code = release_location_code
left join names as stocks on stocks.type = 5 and stocks.code = stock_location_code
left join staging.locations as locations
    on locations.location_type = 4
    and locations.location_code = release_location_code
    and locations.outcome = 'used'
