-- Catch or escapement that nobody searched for tags, in fisheries where loaded tags are found. The
-- tagged fish in it are judged by the sampled catch of the same run year, or else of all years.
with catches as (
    select
        fishery,
        area,
        run_year,
        count(*) filter (not searched) as records,
        sum(caught) filter (not searched) as unsampled,
        sum(caught) filter (searched) as covered
    from (select *, coalesce(sampled > 0 or expansion_factor > 0, false) as searched from catch_samples)
    where caught > 0
        and sample_type is distinct from 5
        and recovery_type not in ('juvenile', 'salvage')
        and coalesce(species in (select species from releases), true)
        and run_year in (select run_year from recovery_totals)
    group by all
),

tagged_catches as (
    select fishery, area, run_year, sum(estimated) as estimated from recovery_totals group by all
),

judged as (
    select *, unsampled * least(1, coalesce(
        coalesce(estimated, 0) / covered,
        sum(estimated) filter (covered > 0) over alike / sum(covered) over alike,
        0
    )) as fish
    from catches
    left join tagged_catches using (fishery, area, run_year)
    window alike as (partition by fishery, area)
),

fisheries as (
    select
        concat_ws(', ', fishery, area) as subject,
        sum(records)::bigint as records,
        count(unsampled) as years,
        sum(unsampled)::bigint as caught,
        sum(unsampled) / (sum(unsampled) + coalesce(sum(covered), 0)) as share_of_catch,
        sum(fish) as fish
    from judged
    group by fishery, area
),

adults as (
    select sum(estimated) as total from recovery_totals where adult
)

select
    fish / (fish + total) as share,
    if(share >= 0.02, 'warning', 'note') as severity,
    subject,
    format(
        'No sample was taken from {:,} fish in {:,} run year(s), {:.1f}% of the fishery''s catch.',
        caught, years, 100 * share_of_catch
    ) as finding,
    records,
    format(
        'Like the sampled catch, they would hold about {:,.0f} tagged fish, {:.1f}% of all adults.',
        fish, 100 * share
    ) as impact
from fisheries, adults
where fish >= 0.5
