-- One row per series and day that has a value. Readings within a day are averaged. A monthly series
-- has a row a month, dated the 1st unless its file gives a day.
select series, date, avg(value) as value, min(unit) as unit
from staging.series
where outcome = 'used'
group by series, date
