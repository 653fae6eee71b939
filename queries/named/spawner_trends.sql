-- How the age, sex ratio, timing and length at age of each program's spawners change from brood to brood.
from standard.program_trends
where program in (select _program from standard.pick_releases($program, $hatchery, $species, null, null, null))
order by program, trait, length_kind, age, sex
