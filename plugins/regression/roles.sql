-- Each tagged release is a control, is studied, or is neither. Controls need not pass `where`.
with controls as (
    select tag_code from all_releases where tagged > 0 and (
        {{ control }}
    )
)

select
    tag_code, tagged, brood_year,
    coalesce(hatchery, stock, 'unnamed') as stock,
    case
        when tag_code in (select tag_code from controls) then 'control'
        when tag_code in (select tag_code from releases) then 'studied'
    end as role
from all_releases
where tagged > 0
order by tag_code
