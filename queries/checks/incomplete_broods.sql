-- Broods that are unfinished, or whose life began before the first run year loaded. What they lack is
-- judged by the ages at which their programs' fish usually come back.
with broods as (
    select *, finished as is_early, if(finished, before_data, before_data + after_data) as lacking
    from staging.brood_ages
    inner join staging.program_releases using (program, brood_year)
    inner join staging.program_traits using (program)
    cross join staging.run_years
    where tagged > 0 and if(measured, lacking >= 0.01, not finished or before_data > 0.1)
),

-- Broods from before the run years loaded can be many, and have one mend.
grouped as (
    select
        species,
        is_early,
        min(brood_year) || if(max(brood_year) > min(brood_year), ' to ' || max(brood_year), '') as years,
        max(brood_year) > min(brood_year) as several,
        min(first_run_year) as first_year,
        first_year - max(brood_year) as first_age,
        min(age_reached) as last_age,
        min(youngest_age) as youngest_age,
        sum(tag_codes)::bigint as records,
        sum(tagged)::bigint as tagged,
        round(sum(lacking * tagged) filter (measured) / sum(tagged) filter (measured), 9) as share
    from broods
    group by species, is_early, if(is_early, null, brood_year)
)

select
    if(is_early and coalesce(share >= 0.05, true), 'warning', 'note') as severity,
    concat_ws(' ', species, if(species is null, 'Brood', 'brood') || if(several, 's', ''), years) as subject,
    case
        when is_early then format('Recoveries begin in run year {}. Load any earlier years.', first_year)
        when last_age < youngest_age then 'Too young to have returned.'
        when first_age > youngest_age then format('Recoveries cover ages {} to {} only.', first_age, last_age)
        else format('Recoveries reach age {} only, so survival and returns are not final.', last_age)
    end as finding,
    records,
    coalesce(
        format('Complete broods gave {:.1f}% of their adults at the ages that are missing.', 100 * share),
        format('This affects {:,} tagged fish. No brood is complete, to judge the shortfall by.', tagged)
    ) as impact,
    share
from grouped
