-- One row per name of a hatchery's stock, with the latest name of that stock. Two names are one
-- stock if they never share a brood, are released at the same site, and come from the same river.
-- Where the codes name no river, one must take over from the other without a break.
-- materialized
with stocks as (
    select
        species, facility, run, stock,
        hash(species, facility, run) as hatchery_run,
        list(distinct brood_year) filter (tagged > 0) as broods,
        list(distinct coalesce(release_site, '')) filter (tagged > 0) as sites,
        min({{ river('stock_code') }}) filter (stock_code[1] in ('1', '2', '3', '6')) as river,
        max(brood_year) filter (tagged > 0) as last_brood,
        row_number() over (order by len(broods) desc, last_brood desc, species, facility, run, stock) as seniority
    from staging.release_traits
    group by species, facility, run, stock
),

alike as (
    select junior.seniority as junior, senior.seniority as senior, junior.broods
    from stocks as junior
    inner join stocks as senior using (hatchery_run)
    where senior.seniority < junior.seniority
        and junior.last_brood is not null
        and senior.last_brood is not null
        and not list_has_any(junior.broods, senior.broods)
        and list_has_any(junior.sites, senior.sites)
        and coalesce(
            starts_with(junior.river, senior.river) or starts_with(senior.river, junior.river),
            list_has_any(senior.broods, [list_min(junior.broods) - 1, junior.last_brood + 1])
        )
),

heirs as (
    select junior, min(senior) as senior, any_value(broods) as broods
    from alike
    where senior not in (select junior from alike)
    group by junior
),

-- Where two heirs were reared side by side, only the longer-lived carries on the stock.
renamed as (
    select junior as seniority, senior
    from heirs
    where not exists (
        from heirs as rival
        where rival.senior = heirs.senior and rival.junior < heirs.junior
            and list_has_any(rival.broods, heirs.broods)
    )
)

select
    species, facility, run, stock,
    first(stock) over (
        partition by coalesce(senior, seniority) order by stock is null, last_brood desc, stock
    ) as latest_name
from stocks
left join renamed using (seniority)
