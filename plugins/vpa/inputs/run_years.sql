select
    program, run_year::integer as run_year, awaited, flag,
    escapement_status, escapement_evidence, catch_status, catch_evidence
from standard.program_years
