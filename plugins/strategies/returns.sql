-- One row per tagged release: its program and brood, and its adults. `squares` is the sum of the
-- squared expansions, so that squares / fish is the number of fish that a tag stands for.
{% set outcomes = {
    'return': 'true',
    'catch': 'not spawner',
    'escapement': 'spawner',
    'straying': 'spawner and not at_home',
} %}
with adults as (
    select *, recovery_type in ('escapement', 'inland') as spawner
    from standard.site_totals
    where adult and tag_code in (select tag_code from releases)
),

sums as (
    select
        tag_code,
        {% for outcome, condition in outcomes.items() %}
        sum(estimated) filter ({{ condition }}) as {{ outcome }}_fish,
        sum(estimated + coalesce(variance, 0)) filter ({{ condition }}) as {{ outcome }}_squares,
        {% endfor %}
        sum(estimated) filter (spawner and at_home is not null) as placed_spawners
    from adults
    group by tag_code
)

select
    evidence.*,
    {% for outcome in outcomes %}
    coalesce({{ outcome }}_fish, 0) as {{ outcome }}_fish,
    coalesce({{ outcome }}_squares, 0) as {{ outcome }}_squares,
    {% endfor %}
    coalesce(placed_spawners, 0) as placed_spawners
from standard.release_evidence as evidence
left join sums using (tag_code)
where tag_code in (select tag_code from releases)
order by tag_code
