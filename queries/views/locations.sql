-- One row per location code and type. A code can be of several types, so join on both.
select * exclude (source_id, outcome, watershed) replace ({{ label('location_type', 'location_type') }} as location_type)
from staging.locations
where outcome = 'used'
