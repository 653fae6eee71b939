select
    found.*,
    {{ unless_own('recoveries', {
        'length_kind': 'null::varchar',
        'detection_method': 'null::varchar',
        'mark_selective': 'null::boolean',
        'life_stage': life_stage(),
        'adult': counts_as_adult(),
        'at_home': 'homes.at_home',
        'terminal': is_terminal(),
        'date_placeholder': 'placeholders.day is not null',
        'production_factor': 'released.production_factor',
        'estimated_total': 'found.estimated * released.production_factor',
        'ocean_region': "case when found.recovery_type in ('ocean_catch', 'catch') then marine.ocean_region end",
        'port_area': "case when found.recovery_type in ('ocean_catch', 'catch') then marine.port_area end",
    }) }}
from bare.recoveries as found
left join staging.release_programs as released using (tag_code)
{{ join_homes() }}
left join staging.marine_sites as marine on marine.location_code = found.location_code
left join staging.placeholder_dates as placeholders
    on placeholders.reporting_agency = found.reporting_agency
    and placeholders.run_year = found.run_year
    and placeholders.location_code = found.location_code
    and placeholders.day = found.recovery_date
