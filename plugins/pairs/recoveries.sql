-- The recoveries of the tag codes in `paired`. Trawl catches are counts; every other recovery is
-- expanded for sampling. The user's condition has a line of its own, as it may end in a comment.
select
    tag_code,
    recovery_type,
    (
        {{ condition }}
    ) is true as picked,
    recovery_type = 'juvenile' as in_trawl,
    life_stage is not distinct from 'minijack' as minijack,
    if(in_trawl, coalesce(sampling_site, location, area), null) as trawl_site,
    round(sum(coalesce(if(in_trawl, observed, estimated), 0)), 6) as recovered,
    sum(if(not in_trawl and estimated is null, coalesce(observed, 0), 0)) as unexpanded,
    sum(if(in_trawl, 0, coalesce(observed, estimated, 0))) as adult_tags,
    -- The sum of the squared expansions of the tags, and the fish whose tags were not counted.
    coalesce(sum(if(in_trawl, observed, estimated * estimated / nullif(observed, 0))), 0) as squares,
    sum(if(in_trawl or observed > 0, 0, coalesce(estimated, 0))) as tags_unknown,
    bool_or(in_trawl and observed is null and estimated > 0) as uncounted
from recoveries
semi join paired using (tag_code)
group by all
order by all
