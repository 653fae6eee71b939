-- One row per release, tagged or not: its program, and the traits that it should not be pooled across.
select
    tag_code, program, species, run, hatchery, stock, life_history, clipped_share, release_site,
    brood_year, release_year, tagged, total_released
from staging.release_programs
order by tag_code
