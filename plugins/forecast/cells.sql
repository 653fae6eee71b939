-- One row per program, run year and age for which a brood was tagged, up to the year after $year:
-- the fish released, and the adults found.
with picked as materialized (
    select
        tag_code, tags.program, brood_year, tagged, release_year,
        {{ 'case when total_released >= tagged then total_released end' if total_production else 'tagged' }} as released
    from releases
    inner join tags using (tag_code)
    where brood_year is not null
),

known as (
    select
        program,
        brood_year,
        sum(tagged)::double as tagged,
        case when count(released) = count(*) then sum(released)::double end as released,
        min(release_year) as release_year
    from picked
    group by all
),

-- Coho jacks come back in the year of their release, so next year's have not been released yet.
broods as (
    select *, false as assumed from known
    union all by name
    select * replace (brood_year + 1 as brood_year), true as assumed
    from known
    qualify release_year = $year and brood_year = max(brood_year) over (partition by program)
),

found as (
    select
        picked.program,
        run_year,
        least(run_year - picked.brood_year, oldest_age) as age,
        sum({{ 'estimated_total' if total_production else 'estimated' }}) as fish,
        sum(observed) as observed,
        sum(unexpanded) as unexpanded
    from standard.site_totals as site
    inner join picked using (tag_code)
    inner join ages on ages.program = picked.program
    where adult {% if not with_catch %}and recovery_type in ('escapement', 'inland'){% endif %}
    group by all
),

cells as (
    select *, unnest(range(youngest_age, oldest_age + 1))::integer as age
    from broods
    inner join ages using (program)
)

select
    cells.program,
    brood_year + cells.age as run_year,
    cells.age,
    tagged,
    released,
    assumed,
    coalesce(fish, 0) as fish,
    coalesce(observed, 0) as observed,
    coalesce(unexpanded, 0) as unexpanded
from cells
left join found
    on found.program = cells.program and found.run_year = brood_year + cells.age and found.age = cells.age
where brood_year + cells.age <= $year + 1
order by all
