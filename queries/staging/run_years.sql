-- One row: the run years that the data cover. Smolts are reported long before that year's adults.
select min(run_year) as first_run_year, max(run_year) as last_run_year
from staging.reporting
where {{ up_to_run_year('run_year') }}
