-- One row per population (a hatchery's stock and run, whose programs share a home) and run year: the
-- fish and tags found, and those that were to be expected. A brood's strength comes from all its other
-- recoveries, so that a weak brood is not taken for a missing report.
with cells as materialized (from staging.program_cells),

years as (
    select population, run_year, min(last_run_year) as last_run_year, sum(columns('_(fish|tags)$|^tagged$'))
    from cells
    group by population, run_year
),

-- A channel that brings a third of the spawners when it is reported is needed for a whole count.
channels as (
    select
        *,
        {% for name in ['hatchery', 'grounds'] %}
        case when count(case when {{ name }}_tags >= 5 then 1 end) over population >= 2
            then median(case when {{ name }}_tags >= 5 then {{ name }}_fish / tagged end) over population
            else 0
        end as {{ name }}_rate,
        {% endfor %}
        {% for name in ['hatchery', 'grounds'] %}
        {{ name }}_rate / nullif(hatchery_rate + grounds_rate, 0) as {{ name }}_share,
        coalesce({{ name }}_share >= 1 / 3, false)
            and {{ name }}_fish <= 0.03 * home_fish
            and hatchery_fish + grounds_fish >= 0.5 * home_fish as lacks_{{ name }},
        sum({{ name }}_tags) over population / nullif(sum({{ name }}_fish) over population, 0) as {{ name }}_sampling,
        {% endfor %}
        -- Strays count only beside a real return home, as when fish were trucked.
        home_fish + case when home_tags >= 5 * {{ ENOUGH_TAGS }} then least(all_fish - catch_fish - home_fish, 3 * home_fish) else 0 end
            > {{ FEW_SPAWNERS }} * all_fish as has_spawners
    from years
    window population as (partition by population)
),

judged as (
    select *, has_spawners and not (
        (lacks_hatchery or lacks_grounds)
        and bool_or(has_spawners and not lacks_hatchery and not lacks_grounds) over (partition by population)
    ) as looks_whole
    from channels
),

-- What a tagged fish usually gives at each age, in the years that look whole.
usual as (
    select
        cells.*,
        looks_whole,
        {% for name in ['home_fish', 'home_tags', 'catch_fish', 'catch_tags', 'all_fish', 'all_tags'] %}
        coalesce(
            cells.tagged * sum(case when looks_whole then cells.{{ name }} end) over alike
                / sum(case when looks_whole then cells.tagged end) over alike,
            0
        ) as usual_{{ name }},
        {% endfor %}
    from cells
    inner join judged using (population, run_year)
    window alike as (partition by program, age)
),

-- Spawners tell of strength only in years that look whole. Three tags either side keep a few lucky
-- finds from making a brood look strong.
strengths as (
    select
        *,
        {% for kind in ['home', 'catch'] %}
        {% set counted = 'looks_whole' if kind == 'home' else 'true' %}
        {% for name, prefix in [('seen', ''), ('usual', 'usual_')] %}
        greatest(
            sum({{ prefix }}all_tags - case when looks_whole then 0 else {{ prefix }}home_tags end) over brood
                - case when {{ counted }} then {{ prefix }}{{ kind }}_tags else 0 end,
            {{ 0 if name == 'seen' else 1e-9 }}
        ) as {{ name }}_but_{{ kind }},
        {% endfor %}
        least(
            seen_but_{{ kind }} / usual_but_{{ kind }}, (seen_but_{{ kind }} + 3) / (usual_but_{{ kind }} + 3)
        ) as {{ kind }}_strength,
        {% endfor %}
        case when age < greatest(usual_final_age, youngest_age + 2)
            then sum(all_tags) over (partition by program, brood_year order by age)
        end as earlier_tags
    from usual
    window brood as (partition by program, brood_year)
),

expected as (
    select
        population,
        run_year,
        sum(usual_home_tags) as usual_home_tags,
        coalesce(sum(earlier_tags), 0) as earlier_tags,
        sum((usual_all_fish - usual_catch_fish) * home_strength) as due_spawners,
        {% for kind in ['home', 'catch'] %}
        sum(usual_{{ kind }}_fish * {{ kind }}_strength) as due_{{ kind }}_fish,
        sum(usual_{{ kind }}_tags * {{ kind }}_strength) as due_{{ kind }}_tags,
        {% endfor %}
    from strengths
    group by population, run_year
)

from judged inner join expected using (population, run_year)
