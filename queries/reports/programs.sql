-- One row per program.
select * exclude (natural_mortality) from standard.programs order by program
