-- One row per program and brood: the fish released.
select
    program,
    brood_year,
    count(*) filter (where tagged > 0) as tag_codes,
    sum(tagged)::bigint as tagged,
    case when count(total_released) = count(*) then sum(total_released)::bigint end as total_released,
    case
        when count(production_factor) = count(*) filter (where tagged > 0)
            then sum(total_released) filter (where tagged > 0)::bigint
    end as represented
from staging.release_programs
where {{ up_to_run_year('coalesce(release_year, brood_year)') }}
group by program, brood_year
