-- One row per program in the variable report_programs and trait of its spawners: the trend.
select * replace (round(slope, 9) as slope, round(slope_se, 9) as slope_se, round(mean, 9) as mean)
from standard.program_trends
where list_contains(getvariable('report_programs'), program)
order by all
