-- Adult tags that stand for over 50 fish or for less than one, by agency and run year. An agency's
-- years in which under 2% is at stake are taken together.
with tags as (
    select
        reporting_agency,
        run_year,
        case when estimated > 50 * observed then 'high' when estimated < 0.99 * observed then 'low' end
            as kind,
        count(*) as records,
        sum(observed) as found,
        sum(estimated) as fish,
        min(estimated / observed) as least_factor,
        max(estimated / observed) as greatest_factor
    from recoveries
    where adult and observed > 0 and not estimate_missing
    group by all
),

weighed as (
    select tags.*, if(kind = 'high', fish, found - fish) as at_stake, greatest(total, at_stake) as year_total
    from tags
    inner join (
        select run_year, sum(estimated) as total
        from recovery_totals
        where adult
        group by run_year
    ) as years on tags.run_year is not distinct from years.run_year
    where kind is not null
),

grouped as (
    select
        coalesce(reporting_agency, 'Plain files') as agency,
        kind,
        min(run_year) || if(count(*) > 1, ' to ' || max(run_year), '') as years,
        if(count(*) > 1, 'the years affected', 'that run year') as span,
        sum(records)::bigint as records,
        sum(found) as found,
        min(least_factor) as least_factor,
        max(greatest_factor) as greatest_factor,
        sum(at_stake) as fish,
        sum(at_stake) / sum(year_total) as share
    from weighed
    group by reporting_agency, kind, if(at_stake >= 0.02 * year_total, run_year, 0)
)

select
    if(share >= 0.05 and fish >= 10, 'warning', 'note') as severity,
    concat_ws(', ', agency, years) as subject,
    if(
        kind = 'high',
        format('{:,.0f} tag(s) expanded to over 50 fish each, up to {:,.0f}.', found, greatest_factor),
        format('{:,.0f} tag(s) expanded to under one fish each, down to {:.2f}.', found, least_factor)
    ) || ' The figures are used as given; confirm them with the agency.' as finding,
    records,
    format(
        '{} {:,.1f} fish, {:.1f}% of the adults of {}.',
        if(kind = 'high', 'These tags alone make', 'Counting each as one would add'), fish, 100 * share, span
    ) as impact,
    share
from grouped
where fish >= 1
