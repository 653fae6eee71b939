-- One row per release: its fish that have an adipose clip and no tag, where RMIS gives their marks.
select tag_code, case when untagged = 0 then 0 else rmis_untagged_clipped end as untagged_clipped
from staging.releases
