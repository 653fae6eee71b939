-- One row per program: the traits and ages of most of its tagged fish. A program that a project
-- defines may hold several kinds.
-- materialized
with kinds as (
    select
        program, species, run, hatchery, stock, life_history, population, youngest_age, jack_age,
        usual_final_age, least_final_age, oldest_age, natural_mortality,
        sum(tagged) as tagged,
        sum(total_released) as released
    from staging.release_programs
    group by all
),

clips as (
    select program, first(clip order by tagged desc, released desc, clip) as clip
    from (select program, clip, sum(tagged) as tagged, sum(total_released) as released
          from staging.release_programs group by all)
    group by program
)

select kinds.* exclude (tagged, released) replace (
    string_split(natural_mortality, ' ')::double[] as natural_mortality
), clip
from kinds
inner join clips using (program)
qualify row_number() over (
    partition by program order by tagged desc, released desc, hatchery, stock, run, species, life_history, youngest_age
) = 1
