-- One row per tagged release, with its adult recoveries. These are release_returns' figures, less
-- the minijacks.
with adults as (
    select
        tag_code,
        sum(observed) as observed,
        sum(estimated) as estimated,
        sum(coalesce(variance, 'nan')) filter (where estimated > 0) as variance
    from standard.site_totals
    where adult
    group by tag_code
)

select
    releases.tag_code,
    releases.species,
    releases.hatchery,
    releases.release_site,
    releases.brood_year,
    releases.release_year,
    releases.tagged,
    releases.total_released,
    case when adults.tag_code is null then 0 else adults.observed end::double as observed,
    coalesce(adults.estimated, 0)::double as estimated,
    coalesce(adults.estimated, 0) / releases.tagged as sar,
    nullif(sqrt(
        coalesce(adults.estimated * greatest(1 - adults.estimated / releases.tagged, 0), 0) + coalesce(adults.variance, 0)
    ), 'nan') / releases.tagged as sar_se
from releases
left join adults using (tag_code)
where releases.tagged > 0
order by releases.brood_year, releases.release_year, releases.tag_code
