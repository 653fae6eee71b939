-- The mean length of each tag code's measured recoveries, and what kinds of fish it mixes.
select
    tag_code,
    sum(length * observed) / sum(observed) as mean_length,
    list(distinct age) as ages,
    list(distinct length_kind) as kinds
from recoveries
where length > 0 and observed > 0 and (
    {{ condition }}
)
group by tag_code
order by tag_code
