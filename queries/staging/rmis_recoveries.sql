-- One row per RMIS recovery record, with labels for codes, and whether it is usable.
with sites as (
    select location_code, min(name) as name, min(region) as region, min(basin) as basin
    from staging.locations
    where location_type = 1 and outcome = 'used'
    group by location_code
),

labelled as (
    select
        records.source_id,
        records.tag_code,
        {{ rmis_stratum('records.run_year', 'records.recovery_location_code') }},
        coalesce(records.recovery_location_name, sites.name, records.recovery_location_code) as location,
        sites.region,
        sites.basin,
        records.sampling_site,
        case when records.recovery_date_precision <> 'year' then month(records.recovery_date) end::integer as month,
        records.recovery_date,
        records.recovery_date_precision,
        1::double as observed,
        records.number_cwt_estimated as estimated,
        records.recovery_id,
        records.recorded_mark,
        {{ label('sex', 'records.sex') }} as sex,
        records.length,
        {{ label('length_code', 'records.length_code') }} as length_kind,
        {{ label('detection_method', 'records.detection_method') }} as detection_method,
        case records.adclip_selective_fishery when 'S' then true when 'M' then true when 'N' then false end
            as mark_selective,
        'rmis' as format,
        records.tag_status,
        records.set_aside
    from store.rmis_recoveries as records
    left join codes.fisheries as fisheries on fisheries.fishery_code = records.fishery
    left join sites on sites.location_code = records.recovery_location_code
)

select
    * exclude (tag_status, set_aside),
    case
        when set_aside is not null then set_aside
        when tag_status <> 1 then 'not decoded: ' || {{ label('tag_status', 'tag_status') }}
        when tag_code is null then 'not decoded: no tag code'
        when sample_type = 5 then 'sample type 5: other records stand for it'
        when recovery_type is null then {{ no_type | literal }}
        else 'used'
    end as outcome
from labelled
