-- One row per program and brood with tagged fish.
select * from standard.program_broods where tagged > 0 order by program, brood_year
