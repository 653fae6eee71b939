-- The tagged and untagged releases that the named queries' shared parameters pick.
-- macro (of_program, of_hatchery, of_species, of_tag_code, first_brood, last_brood)
select releases.*, programs.program as _program
from main.releases
inner join staging.release_programs as programs using (tag_code)
where (of_program is null or contains(lower(programs.program), lower(of_program)))
    and (of_hatchery is null or contains(lower(releases.hatchery), lower(of_hatchery)))
    and (of_species is null or lower(releases.species) = lower(of_species))
    and (of_tag_code is null or releases.tag_code = of_tag_code)
    and (first_brood is null or releases.brood_year >= first_brood::integer)
    and (last_brood is null or releases.brood_year <= last_brood::integer)
