-- One row per tagged brood of a program and age that the run years cover, zeros included. A tag
-- with no estimate is at least one fish.
with ages as (
    select
        program, population, brood_year, tagged, youngest_age, usual_final_age,
        unnest(range(youngest_age, oldest_age + 1))::integer as age
    from staging.program_releases
    inner join staging.program_traits using (program)
    where tagged > 0
),

found as (
    select
        program, brood_year, age,
        {% for name, channels in {
            'hatchery': ['hatchery'],
            'grounds': ['spawning grounds'],
            'home': ['hatchery', 'spawning grounds', 'spawners', 'inland'],
            'catch': ['ocean catch', 'river catch'],
            'all': ['hatchery', 'spawning grounds', 'spawners', 'inland', 'strays', 'ocean catch', 'river catch'],
        }.items() %}
        sum(case when channel in ('{{ channels | join("', '") }}') then estimated + unexpanded else 0 end) as {{ name }}_fish,
        sum(case when channel in ('{{ channels | join("', '") }}') then tags else 0 end) as {{ name }}_tags,
        {% endfor %}
    from staging.program_returns
    group by program, brood_year, age
)

select
    ages.*,
    brood_year + age as run_year,
    last_run_year,
    {% for name in ['hatchery', 'grounds', 'home', 'catch', 'all'] %}
    coalesce({{ name }}_fish, 0) as {{ name }}_fish,
    coalesce({{ name }}_tags, 0) as {{ name }}_tags,
    {% endfor %}
from ages
inner join staging.run_years on brood_year + age between first_run_year and last_run_year
left join found using (program, brood_year, age)
