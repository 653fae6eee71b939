-- Each release, with the columns that name its group and its stock.
select
    tag_code, {{ tagged }} as tagged, total_released, brood_year::integer as brood_year,
    coalesce(hatchery, '') as hatchery,
    {% for name in by %} {{ name | identifier }} as by_{{ loop.index0 }}, {% endfor %}
    {% for key in stock %} {{ key }} as stock_{{ loop.index0 }}, {% endfor %}
from releases
