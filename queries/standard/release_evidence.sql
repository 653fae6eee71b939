-- One row per release: its program, the traits that it should not be pooled across, and its brood's
-- state. Here a blank run is filled in, and a renamed stock has its latest name.
select
    tag_code, released.program, released.brood_year, released.tagged, species, run, hatchery, stock,
    life_history, clip, clipped_share, finished, awaited, flag
from staging.release_programs as released
inner join standard.program_broods as broods
    on broods.program = released.program and broods.brood_year is not distinct from released.brood_year
where {{ up_to_run_year('coalesce(release_year, released.brood_year)') }}
