-- Each program's strays by receiving river. stray_rate is the sum of its shares.
select * exclude (at_home), sum(share) over (partition by program) as stray_rate
from standard.program_strays
where not at_home and program in (select _program from standard.pick_releases($program, $hatchery, $species, null, null, null))
order by program, share desc nulls last, estimated desc nulls last, river
