-- expected_returns, with whether each year's escapement looks complete, partial or missing, and why.
with ratios as (
    select
        *,
        run_year > last_run_year - {{ REPORTING_LAG }} as is_recent,
        bool_or(has_spawners) over (partition by population) as ever_spawners,
        sum(all_tags) over (partition by population) as population_tags,
        -- Where the data end with next to no spawners, nothing else shows the broods' strength, and the
        -- usual number stands in.
        bool_or(run_year = last_run_year and home_tags <= 0.02 * usual_home_tags) over (partition by population)
            as ends_empty,
        is_recent and ends_empty and home_tags <= 0.1 * usual_home_tags and usual_home_tags > due_home_tags as by_usual,
        case when by_usual then usual_home_tags else due_home_tags end as due_tags,
        -- A shortfall must show in both tags and fish: expansions are noisy, and sampling rates change.
        coalesce(greatest(home_tags / nullif(due_tags, 0), home_fish / nullif(due_home_fish, 0)), 0) as home_ratio,
        case
            when by_usual then home_tags / due_tags
            -- Fish that strayed are not missing, if some came home.
            when home_ratio >= 0.1 then greatest(home_ratio, (all_fish - catch_fish) / nullif(due_spawners, 0))
            else home_ratio
        end as ratio,
        -- Fish found in numbers while young do not all vanish.
        all_tags = 0 and earlier_tags >= 3 * {{ ENOUGH_TAGS }} as vanished
    from staging.expected_returns
),

-- A stock whose years keep close to what is expected can show a smaller shortfall than most.
scatter as (
    select *, case when due_tags >= 3 * {{ ENOUGH_TAGS }} and ratio >= 0.25 then ln(ratio) end as departure
    from ratios
),

shortfalls as (
    select
        *,
        case when count(departure) over population >= 6
            then least(greatest(exp(-4 * 1.48 * mad(departure) over population), 0.25), 0.45)
            else 0.25
        end as least_ratio,
        ratio < case when due_tags >= 5 * {{ ENOUGH_TAGS }} then least_ratio else 0.25 end or (all_tags > 0 and not has_spawners) as is_low,
        case
            when lacks_hatchery and (due_tags > 0 or home_fish > 0)
                and greatest(due_home_fish, home_fish) * hatchery_share * hatchery_sampling >= {{ ENOUGH_TAGS }}
                then 'hatchery returns'
            when lacks_grounds and greatest(due_home_fish, home_fish) * grounds_share * grounds_sampling >= {{ ENOUGH_TAGS }}
                then 'spawning-ground recoveries'
        end as lacking
    from scatter
    window population as (partition by population)
),

-- Low years in a row are judged together: a gap that lasts is still a gap when few fish are left to miss.
runs as (
    select *, sum((not is_low)::integer) over (partition by population order by run_year) as spell
    from shortfalls
),

gaps as (
    select
        *,
        is_low
            and sum(case when is_low then due_tags - home_tags end) over spell >= {{ ENOUGH_TAGS }}
            and (due_tags > 0 or all_tags > 0 or is_recent) as in_gap,
        is_low and max(run_year) over spell = last_run_year as gap_is_open
    from runs
    window spell as (partition by population, spell)
),

-- Reports arrive in parts, so the last year, and the one before an open gap, need be less far short.
judged as (
    select *, case
        when population_tags = 0 then 'no recoveries'
        when not ever_spawners then 'never'
        when vanished and not in_gap then 'vanished'
        when in_gap and (ratio < 0.05 or not has_spawners) then 'none'
        when lacking is not null and home_fish < 0.6 * due_home_fish then 'channel'
        when in_gap then 'few'
        when ratio < 0.5 and due_tags - home_tags >= 3 * {{ ENOUGH_TAGS }}
            and coalesce(lead(in_gap and gap_is_open) over (partition by population order by run_year), run_year = last_run_year)
            then 'few'
    end as fault
    from gaps
)

select
    * exclude (fault),
    case
        when fault in ('no recoveries', 'never', 'vanished', 'none') then 'missing'
        when fault is not null then 'partial'
        else 'complete'
    end as escapement_status,
    coalesce(fault in ('vanished', 'none', 'channel', 'few'), false) as escapement_may_come,
    case
        when fault = 'no recoveries' then 'No recoveries of this stock are loaded.'
        when fault = 'never'
            then 'In no year do these records hold more than a trace of spawners at home, so escapement was not reported or not downloaded.'
        when fault = 'vanished' then 'The stock has no recoveries at all this year, though its broods were found in others.'
        when fault = 'channel' then format(
            'The stock has next to no {}, which usually make {:.0f}% of its spawners at home.',
            lacking, 100 * case when lacking = 'hatchery returns' then hatchery_share else grounds_share end
        )
        when fault is not null and due_tags < {{ ENOUGH_TAGS }} then format(
            'The stock''s spawners at home gave {}, in a run of years with next to none.', {{ tags('home_tags') }}
        )
        when fault is not null or due_tags >= {{ ENOUGH_TAGS }} then format(
            'The stock''s spawners at home gave {}, where about {:,.0f} were to be expected.',
            {{ tags('home_tags') }}, due_tags
        )
        when home_tags >= {{ ENOUGH_TAGS }} then format('The stock''s spawners at home gave {}.', {{ tags('home_tags') }})
        else 'Too few spawners were to be expected to judge by.'
    end as escapement_evidence
from judged
