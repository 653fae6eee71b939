-- The mean length of each brood's spawners, by age, sex and kind of measurement.
from standard.program_lengths
where program in (select _program from standard.pick_releases($program, $hatchery, $species, null, null, null))
    and ($first_brood is null or brood_year >= $first_brood::integer)
    and ($last_brood is null or brood_year <= $last_brood::integer)
order by program, length_kind, age, sex, brood_year
