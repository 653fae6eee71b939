-- One row per population and run year: the agencies that usually report its catch and have not, and
-- their share of that catch in the five years before. An agency that has reported a later year, or
-- whose catch/sample records show little fishing, had a closure and is not silent.
with catches as (
    select population, reporting_agency, run_year, sum(estimated + unexpanded) as fish, sum(tags) as tags
    from staging.program_returns
    inner join staging.program_traits using (program)
    where channel in ('ocean catch', 'river catch') and {{ up_to_run_year('run_year') }}
    group by all
),

before as (
    select population, reporting_agency, run_year + later as run_year, sum(fish) as fish, sum(tags) / 5 as tags
    from catches, (select unnest([1, 2, 3, 4, 5]) as later)
    group by all
),

shares as (
    select *, fish / nullif(sum(fish) over (partition by population, run_year), 0) as share from before
),

latest as (
    select reporting_agency, max(run_year) as last_reported
    from staging.reporting
    where {{ up_to_run_year('run_year') }}
    group by reporting_agency
),

samples as (
    select
        reporting_agency,
        run_year,
        sum(caught) as caught,
        coalesce(sum(sampled), 0) as sampled,
        sum(decoded) as decoded,
        median(sum(decoded)) over (partition by reporting_agency) as usual_decoded
    from staging.catch_samples
    where outcome = 'used' and recovery_type like '%catch' and {{ up_to_run_year('run_year') }}
    group by reporting_agency, run_year
),

judged as (
    select shares.*, samples.caught is not null as has_samples, catches.tags is null as is_absent, case
        when catches.tags > 0 then null
        when samples.caught > 0 and samples.sampled = 0 then 'sampled none of its catch'
        when samples.decoded >= 0.5 * usual_decoded and samples.decoded > 0 and shares.tags >= 3 * {{ ENOUGH_TAGS }}
            then 'found tags as usual, by its catch/sample records, but none is loaded'
        when samples.caught is not null then null
        when last_reported < shares.run_year and shares.run_year > last_run_year - {{ REPORTING_LAG }}
            then 'has reported nothing since ' || last_reported
    end as silence
    from shares
    inner join staging.run_years on shares.run_year <= last_run_year
    left join latest using (reporting_agency)
    left join samples using (reporting_agency, run_year)
    left join catches using (population, reporting_agency, run_year)
)

select
    population,
    run_year,
    coalesce(sum(share) filter (where silence is not null), 0) as silent_share,
    string_agg(reporting_agency || ' ' || silence, '; ' order by share desc, reporting_agency)
        filter (where silence is not null and share >= 0.05) as silences,
    string_agg(reporting_agency, ' or ' order by share desc, reporting_agency)
        filter (where is_absent and share >= 0.15 and tags >= 3 * {{ ENOUGH_TAGS }}) as absentees,
    coalesce(sum(share) filter (where has_samples), 0) as sampled_share
from judged
group by population, run_year
