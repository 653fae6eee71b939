-- One row per location record.
-- materialized
select
    source_id,
    location_type,
    location_code,
    name,
    coalesce(rmis_region, psc_region) as region,
    coalesce(rmis_basin, psc_basin) as basin,
    coalesce(latitude, rmis_latitude) as latitude,
    coalesce(longitude, rmis_longitude) as longitude,
    description,
    left(epa_reach, 8) as watershed,
    {{ outcome_by_rank() }} as outcome
from store.rmis_locations as records
inner join staging.sources as sources using (source_id)
window ranking as (partition by location_type, location_code order by {{ newest_first() }}, name)
