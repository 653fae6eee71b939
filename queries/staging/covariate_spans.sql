-- One row per release and covariate of cwtkit.toml: the first and last day of its window, or what
-- it lacks to have one.
-- materialized
with releases as (
    select
        tag_code,
        coalesce(release_group, tag_code) as release_group,
        if(release_date_precision = 'day', release_date, null) as release
    from staging.releases
)

select
    null::varchar as tag_code, null::varchar as covariate, null::date as first_day,
    null::date as last_day, null::varchar as lacks
where false
{% for name, covariate in covariates.items() %}
union all (
    with
    {% if covariate.months %}
    {% set first, last = covariate.months %}
    years as (
        select tag_code, {{ covariate.lag }} + {{ {
            'ocean_entry': 'greatest(brood_year + entry_age, release_year)',
            'release': 'release_year',
            'brood': 'brood_year',
        }[covariate.year] }} as year
        from staging.release_traits
    ),

    spans as (
        select
            tag_code,
            make_date(year - {{ 1 if first > last else 0 }}, {{ first }}, 1) as first_day,
            last_day(make_date(year, {{ last }}, 1)) as last_day,
            case when year is null then 'year' end as lacks
        from releases
        left join years using (tag_code)
    )
    {% else %}
    {% set since, until = covariate.events %}
    {% if covariate.follows_recoveries %}
    -- Newman and Rice (1997), A.2. Replicates share their recoveries, and each fish counts once.
    caught as (
        select
            release_group,
            release,
            if(recovery_date_precision = 'day', recovery_date, null) as day,
            coalesce(observed, estimated) as fish,
            sum(fish) over (partition by release_group order by day) as so_far,
            sum(fish) over (partition by release_group) as in_all
        from staging.recoveries
        inner join releases using (tag_code)
        where outcome = 'used' and recovery_type = {{ covariate.recovery_type | literal }} and fish > 0
    ),

    recovery_days as (
        select
            release_group,
            min(day) as first_recovery,
            min(day) filter (2 * so_far >= in_all) as median_recovery,
            max(day) as last_recovery,
            count(day) < count(*) as some_undated,
            bool_or(day < release) as some_too_early
        from caught
        group by release_group
    ),
    {% endif %}

    spans as (
        select
            tag_code,
            {{ since }} + ({{ covariate.window[0] }}) as first_day,
            {{ until }} + ({{ covariate.window[1] }}) as last_day,
            case
                {% if since == 'release' %}
                when release is null then 'release day'
                {% endif %}
                {% if covariate.follows_recoveries %}
                when some_undated then 'recovery days'
                when first_recovery is null then 'recoveries'
                when some_too_early or last_day < first_day then 'order'
                {% endif %}
                when false then ''
            end as lacks
        from releases
        {% if covariate.follows_recoveries %}
        left join recovery_days using (release_group)
        {% endif %}
    )
    {% endif %}

    select
        tag_code, {{ name | literal }}, if(lacks is null, first_day, null), if(lacks is null, last_day, null), lacks
    from spans
)
{% endfor %}
