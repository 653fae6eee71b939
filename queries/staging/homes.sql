-- One row per origin (a program's hatchery and release site) and site where its spawners were found:
-- its river, and whether that is home. Home is the river of the hatchery, and that of the release site.
-- materialized

{# The word that names a place: "S FK MCKENZIE R" has MCKENZIE. #}
{% macro key_word(name) -%}
    nullif(regexp_extract(
        regexp_replace(upper({{ name }}), '\b(LITTLE|LOWER|UPPER|NORTH|SOUTH|EAST|WEST|FORK)\b', '', 'g'), '[A-Z]{3,}'
    ), '')
{%- endmacro %}

with origins as (
    select distinct origin, program, hatchery, hatchery_code, release_site, release_site_code
    from staging.release_programs
),

watersheds as (
    select location_code, min(watershed) as watershed
    from staging.locations
    where outcome = 'used'
    group by location_code
),

visits as (
    select
        origin,
        coalesce(location_code, location) as site,
        min(location_code) as location_code,
        min(location) as location,
        sum(records) / sum(sum(records)) over (partition by origin) as share
    from staging.site_totals
    inner join staging.release_programs using (tag_code)
    where {{ is_spawner() }} and site is not null
    group by origin, site
),

anchors as (
    select origin, program, hatchery as name, hatchery_code as code from origins
    union all
    select origin, program, release_site, release_site_code from origins
),

compared as (
    select
        visits.origin,
        site,
        visits.location,
        case
            {% for name, program in programs.items() if program.home %}
            when program = {{ name | literal }} then {{ is_among(program.home, 'visits') }}
            {% endfor %}
            when lower(visits.location) = lower(anchors.name) then true
            when {{ river('visits.location_code') }} = {{ river('anchors.code') }} then true
            when here.watershed = there.watershed and '5' in (visits.location_code[1], anchors.code[1]) then true
            when visits.location_code[1] <> anchors.code[1] then false
            when coalesce(len(visits.location_code), 0) < 6 or coalesce(len(anchors.code), 0) < 6 then null  -- no river
            -- Within a region of Oregon, a site is home by its name or by taking a fifth of the spawners.
            when anchors.code like '5%' and visits.location_code[3:4] = anchors.code[3:4] and visits.location_code like '5%'
                then share >= 0.2 or coalesce(list_contains(
                    regexp_extract_all(upper(visits.location), '[A-Z]+'), {{ key_word('anchors.name') }}
                ), false)
            else false
        end as at_home
    from visits
    inner join anchors using (origin)
    left join watersheds as here on here.location_code = visits.location_code
    left join watersheds as there on there.location_code = anchors.code
),

-- A river takes the name of its main spawning ground, or else of its main site.
rivers as (
    select site, first(location) over (
        partition by coalesce(watershed, {{ river('location_code') }}, site) order by is_ground desc, tags desc, location
    ) as river
    from (
        select
            coalesce(totals.location_code, location) as site,
            min(totals.location_code) as location_code,
            min(location) as location,
            min(watershed) filter (totals.location_code like '5%') as watershed,
            coalesce(bool_or(fishery_code = 54), false) as is_ground,
            sum(records) as tags
        from staging.site_totals as totals
        left join watersheds using (location_code)
        where {{ is_spawner() }}
        group by site
    )
)

select origin, site, min(river) as river, bool_or(at_home) as at_home
from compared
inner join rivers using (site)
group by all
