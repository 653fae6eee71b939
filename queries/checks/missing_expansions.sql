-- Adult tags with no estimate, by agency and run year. What they might stand for is judged by the
-- expanded tags of the same fishery. An agency's years that hold under 2% each are taken together.
with fisheries as (
    select
        reporting_agency,
        run_year,
        fishery,
        count(*) filter (estimate_missing and observed > 0) as records,
        sum(observed) filter (estimate_missing) as missing,
        sum(observed) filter (not estimate_missing and observed > 0) as expanded,
        sum(estimated) filter (not estimate_missing and observed > 0) as expanded_to,
        coalesce(sum(estimated) filter (not estimate_missing), 0) as estimated,
        coalesce(sum(estimated) filter (estimate_missing), 0) as filled
    from recoveries
    where adult
    group by all
),

guessed as (
    select *, coalesce(missing * greatest(sum(expanded_to) over alike / sum(expanded) over alike, 1), 0) as fish
    from fisheries
    window alike as (partition by fishery)
),

agency_years as (
    select
        coalesce(reporting_agency, 'Plain files') as agency,
        run_year,
        sum(records) as records,
        sum(missing) as missing,
        sum(filled) as filled,
        sum(fish) as fish,
        arg_max(fishery, (guessed.missing, fishery)) filter (guessed.missing > 0) as fishery,
        sum(sum(estimated + fish)) over (partition by run_year) as year_total
    from guessed
    group by reporting_agency, run_year
),

grouped as (
    select
        agency,
        min(run_year) || if(count(*) > 1, ' to ' || max(run_year), '') as years,
        count(*) as year_count,
        arg_max(fishery, (agency_years.missing, fishery)) as fishery,
        sum(records)::bigint as records,
        sum(missing) as missing,
        sum(filled) as filled,
        sum(fish) as fish,
        sum(fish) / sum(year_total) as share
    from agency_years
    where missing > 0
    group by agency, if(agency_years.fish >= 0.02 * year_total, run_year, 0)
)

select
    if(share >= 0.05 and fish >= 10, 'warning', 'note') as severity,
    concat_ws(', ', agency, years) as subject,
    concat(
        format('No estimate for {:,.0f} adult tag(s)', missing),
        ', chiefly from the fishery "' || fishery || '"',
        if(
            filled > 0,
            format('. missing_estimates counts them as {:,.0f} fish.', filled),
            '. They add nothing to returns: ask the agency, or set missing_estimates.'
        )
    ) as finding,
    records,
    format(
        'At their fisheries'' usual expansion they are about {:,.0f} fish, {:.1f}% of the adults of {}.',
        fish, 100 * share, if(year_count > 1, 'the years affected', 'that run year')
    ) as impact,
    share
from grouped
