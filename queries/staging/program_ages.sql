-- One row per program and age: the share of a brood's recoveries that usually come at that age.
-- Until it has 50 tags from broods that have run their course, a bell over its life history's ages
-- stands in.
with seen as (
    select program, age, sum(estimated + unexpanded) as fish, sum(tags) as tags
    from staging.program_returns
    inner join staging.program_traits using (program)
    inner join staging.run_years
        on brood_year + usual_final_age <= last_run_year and brood_year + youngest_age + 1 >= first_run_year
    where {{ up_to_run_year('run_year') }}
    group by program, age
),

ages as (
    select
        program, youngest_age, usual_final_age, least_final_age,
        unnest(range(youngest_age, oldest_age + 1))::integer as age
    from staging.program_traits
),

weighed as (
    select
        ages.*,
        coalesce(sum(tags) over (partition by program) >= 50, false) as measured,
        case
            when measured then coalesce(fish, 0)
            when age > usual_final_age then 0
            when usual_final_age = youngest_age + 1 then 9 ** (age - youngest_age)  -- jacks, then adults
            else 3 ** least(age - youngest_age, usual_final_age - age)
        end as weight
    from ages
    left join seen using (program, age)
),

shares as (
    select
        *,
        weight / sum(weight) over (partition by program) as share,
        sum(weight) over (partition by program order by age) / sum(weight) over (partition by program) as so_far
    from weighed
)

-- The one rule for a finished brood: it has reached the age by which 99% of the fish are back.
select program, age, share, measured, greatest(
    least_final_age, min(case when so_far >= 0.99 then age end) over (partition by program)
)::integer as final_age
from shares
