-- The age, share of jacks, sex ratio and timing of each brood's spawners.
from standard.program_spawners
where program in (select _program from standard.pick_releases($program, $hatchery, $species, null, null, null))
    and ($first_brood is null or brood_year >= $first_brood::integer)
    and ($last_brood is null or brood_year <= $last_brood::integer)
order by program, brood_year
