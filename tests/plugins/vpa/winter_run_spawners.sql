-- The author's carcass survey as plain recoveries: a row for each tag, with lost zeros restored.
select
    lpad(code, (len(code) + len(code) % 2)::integer, '0') as tag_code,
    brood_year::integer + age::integer as run_year,
    54 as fishery,
    row_number() over () as period,
    1 as observed,
    numtags as estimated
from (select *, split_part(cwtcode, ' ', 1) as code from read_csv(?, all_varchar = true))
