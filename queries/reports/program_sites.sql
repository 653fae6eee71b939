-- One row per program in the variable report_programs, run year and site: its adult spawners. A tag
-- with no estimate is one fish.
with placed as (
    select location_code, any_value(latitude) as latitude, any_value(longitude) as longitude
    from locations
    where latitude is not null and longitude is not null
    group by location_code
    having count(distinct (latitude, longitude)) = 1
)

select
    program, run_year, river, coalesce(location, location_code, river) as site, at_home,
    latitude::double as latitude,
    longitude::double as longitude,
    sum(observed)::double as observed,
    sum(coalesce(estimated, 0) + unexpanded)::double as fish
from standard.site_totals
left join placed using (location_code)
where list_contains(getvariable('report_programs'), program) and adult and recovery_type = 'escapement'
group by all
order by all
