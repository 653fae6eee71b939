-- One row per tag code, run year, agency and recovery type. The next report compares its own rows
-- with these, to find the data behind a revised estimate.
select
    tag_code,
    run_year,
    reporting_agency,
    recovery_type,
    sum(observed)::double as observed,
    sum(estimated)::double as estimated
from standard.site_totals
group by all
order by all
