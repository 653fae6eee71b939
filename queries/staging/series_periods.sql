-- One row per series: whether it is monthly. It is if its files give only months, or if none has
-- two readings in a month and each is dated at the month's start, middle or end.
-- materialized
with readings as (
    select *, date_trunc('month', date) as month, time is not distinct from 'month' as whole_month
    from store.series
)

select
    series,
    bool_and(day(date) in (1, 14, 15, 16) or date = last_day(date))
        and count(distinct (source_id, date, time)) = count(distinct (source_id, month))
        and (bool_or(whole_month) or count(distinct month) >= 3) as monthly
from readings
group by series
