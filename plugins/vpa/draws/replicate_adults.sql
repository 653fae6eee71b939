-- The adults of every tag code that has a replicate, by age and by catch or escapement.
-- Replicates share a program and brood, and a release group or else all that is known of them.
with adults as (
    select
        tag_code, members.program, members.brood_year, age,
        recovery_type in ('escapement', 'inland') as spawner,
        sum(estimated) as fish,
        sum(variance + estimated) as poisson_variance,
        bool_and(variance is not null) as counted
    from all_recovery_totals join members using (tag_code)
    where recovery_type not in ('juvenile', 'salvage') and age >= youngest_age and estimated > 0
        {% if last_run_year %} and coalesce(run_year <= {{ last_run_year }}, true) {% endif %}
    group by all
),

codes as (
    select tag_code, any_value(program) as program, any_value(brood_year) as brood_year
    from adults
    group by tag_code
    having bool_and(counted)
),

sets as (
    select
        tag_code, tagged, coalesce(hatchery, '') as hatchery,
        min(tag_code) over alike as first_code,
        count(*) over alike as replicates
    from codes join all_releases using (tag_code)
    where tagged > 0 and codes.brood_year is not null
    window alike as (
        partition by
            codes.program, codes.brood_year, hatchery, nullif(release_group, tag_code),
            case when release_group = tag_code then
                (stock, release_site, release_date, last_release_date, avg_weight, study_type)
            end
    )
)

select hatchery, first_code, tag_code, tagged, age, spawner, fish, poisson_variance
from sets join adults using (tag_code)
where replicates > 1
order by all
