-- One row per program and brood: the age, sex and timing of its spawners, weighted by their expansions.
{% macro mean(value, rows='true') -%}
    sum(fish * ({{ value }})::double) filter (where {{ rows }})
        / nullif(sum(fish) filter (where {{ rows }} and ({{ value }}) is not null), 0)
{%- endmacro %}
with broods as (
    select
        program,
        brood_year,
        sum(observed) as observed,
        {{ mean('age') }} as mean_age,
        {{ mean("life_stage = 'jack'") }} as jack_share,
        {{ mean("sex = 'Female'", "life_stage = 'adult' and sex in ('Female', 'Male')") }} as female_share,
        {{ mean('day') }} as mean_day
    from staging.spawners
    group by program, brood_year
)

select broods.*, flag from broods left join standard.program_broods using (program, brood_year)
