-- One row per release: what sorts it into a program, and the ages of its life history.
-- materialized
with releases as (
    select
        releases.*,
        releases.release_year - releases.brood_year as release_age,
        case
            when releases.tagged = 0 then files.untagged_clipped_share
            when files.clip_unknown is not true or releases.tagged_clipped > 0
                then releases.tagged_clipped / releases.tagged
        end as clipped_share,
        coalesce(releases.hatchery, 'wild ' || releases.stock, 'wild at ' || releases.release_site, '') as facility
    from bare.releases as releases
    left join staging.releases as files using (tag_code)
),

-- A blank takes the value of its fellows, if they all agree.
with_runs as (
    select * replace (coalesce(
        run,
        if(min(run) over of_stock = max(run) over of_stock, min(run) over of_stock, null),
        if(min(run) over of_facility = max(run) over of_facility, min(run) over of_facility, null)
    ) as run)
    from releases
    window
        of_stock as (partition by species, facility, stock),
        of_facility as (partition by species, facility)
),

with_stocks as (
    select * replace (coalesce(
        stock, if(min(stock) over of_run = max(stock) over of_run, min(stock) over of_run, null)
    ) as stock)
    from with_runs
    window of_run as (partition by species, facility, run)
)

select
    tag_code, tagged, total_released, brood_year, release_year, releases.species, run, facility, hatchery,
    stock, stock_code, hatchery_code, release_site, release_site_code,
    case
        when clipped_share >= 0.9 then 'clipped'
        when clipped_share > 0.1 then 'mixed'
        when clipped_share >= 0 then 'unclipped'
    end as clip,
    clipped_share,
    case
        when release_age is null then if(release_stage = 'Yearling', 'yearling', null)
        -- Steelhead spawn in spring, and so are a year old in the next.
        when release_age + (rules.species = 'Steelhead')::integer > 2 then 'two-year-old'
        when release_age + (rules.species = 'Steelhead')::integer = 2 then 'yearling'
        when release_age = 1 and rules.species = 'Chinook' and month(release_date) >= 10 then 'autumn yearling'
        else 'subyearling'
    end as life_history,
    greatest(
        rules.least_entry_age,
        least(coalesce(release_age, if(release_stage = 'Yearling' and rules.species = 'Chinook', 2, 1)), 3)
    )::integer as entry_age,
    entry_age + rules.first_winters as youngest_age,
    entry_age + rules.jack_winters as jack_age,
    entry_age + rules.usual_winters as usual_final_age,
    rules.least_entry_age + rules.usual_winters as least_final_age,
    entry_age + rules.most_winters as oldest_age,
    rules.natural_mortality
from with_stocks as releases
inner join codes.species as rules on rules.species = if(
    releases.species in (select species from codes.species), releases.species, 'Chinook'
)
