-- One row per place (a site or fishery in a run year) and tag code. A place's own columns are
-- repeated, and one from the user's totals that has no tags has a row with no tag code.
with found as (
    select
        found.*,
        evidence.program,
        evidence.hatchery,
        evidence.run,
        coalesce(evidence.species, found.species) as fish_species,
        found.recovery_type in ('escapement', 'inland') as spawner,
        found.tag_code in (select tag_code from releases) as selected,
        found.tag_code in (select tag_code from all_releases where rearing_type = 'Wild') as wild
    from all_recoveries as found
    left join evidence using (tag_code)
    where found.adult and found.run_year is not null
),

{% if own_totals %}
places as (
    select *, null::double as total_left_out, null::double as decoded from totals
),

placed as (
    select places.place_id, found.*, true as counted
    from places
    inner join found on found.run_year = places.run_year
    where found.spawner = places.spawner
        and (places.site is null
            or lower(places.site) in (lower(found.location), lower(found.location_code), lower(found.area)))
        and (places.fishery is null
            or lower(places.fishery) in (lower(found.fishery), lower(found.gear), found.fishery_code::varchar))
        and (places.run is null or lower(places.run) = lower(found.run) or found.program is null)
        and (places.species is null or lower(places.species) = lower(found.fish_species))
),
{% else %}
-- Spawners are placed by their site, and catch by its fishery and jurisdiction.
strata as (
    select
        *,
        recovery_type = 'escapement' as spawner,
        case when spawner then location_code else area end as site_key,
        coalesce(caught > 0 and sampled is distinct from 0, false) as usable
    from catch_samples
    where sample_type is distinct from 5
),

strata_found as (
    select stratum, min(site_key) as site_key, bool_or(usable) as usable from strata group by stratum
),

keyed as (
    select
        found.*,
        coalesce(strata_found.site_key, case when spawner then coalesce(location_code, location) else area end) as site_key,
        -- An agency may renumber its strata, so a spawner is also matched by its site alone.
        coalesce(usable, spawner) as counted
    from found
    left join strata_found using (stratum)
),

totals as (
    select
        species, run_year, fishery_code, site_key,
        min(location) filter (spawner and location <> location_code) as name,
        sum(caught) filter (usable)::double as total,
        sum(sampled) filter (usable)::double as sampled,
        sum(caught) filter (not usable)::double as total_left_out,
        sum(decoded) filter (usable)::double as decoded
    from strata
    group by all
),

placed as (
    select
        dense_rank() over (order by fish_species, run_year, spawner, fishery, fishery_code, site_key) as place_id,
        keyed.*
    from keyed
),

places as (
    select
        place_id, sites.run_year, spawner, sites.species, null::varchar as run, fishery,
        coalesce(name, site, site_key_found) as site, site_key_found as site_code,
        total, sampled, null::double as clipped_untagged, total_left_out, decoded
    from (
        select
            place_id, run_year, spawner, fish_species as species, fishery, fishery_code,
            site_key as site_key_found, min(case when spawner then location else area end) as site
        from placed
        group by all
        having bool_or(selected and not wild)
    ) as sites
    left join totals
        on totals.run_year = sites.run_year
        and totals.fishery_code = sites.fishery_code
        and totals.site_key = site_key_found
        and coalesce(totals.species = sites.species, true)
),
{% endif %}

-- Tags that are of no use here still show that the place had other sources.
seen as (
    select
        place_id,
        sum(observed) filter (counted) as tags_loaded,
        coalesce(sum(observed) filter (counted and not selected and not wild), 0) as tags_of_others,
        count(distinct fish_species) as species_found
    from placed
    group by place_id
),

tags as (
    select
        place_id, tag_code, program, hatchery, counted,
        not coalesce(bool_or(at_home), true) as strayed,
        sum(observed) as tags,
        coalesce(sum(observed) filter (recorded_mark like '0%'), 0) as unclipped_tags,
        coalesce(sum(observed) filter (estimated_total is null), 0) as unexpanded,
        coalesce(sum(estimated_total), 0) as fish,
        -- A tag that stands for w fish adds w(w - 1). Without a count of tags that is not known.
        case when not coalesce(bool_or(estimated_total > 0 and not coalesce(observed > 0, false)), false)
            then coalesce(sum(estimated_total * greatest(estimated_total / nullif(observed, 0) - 1, 0)), 0)
        end as variance
    from placed
    where selected and not wild
    group by all
)

select places.*, seen.* exclude (place_id), tags.* exclude (place_id)
from places
left join seen using (place_id)
left join tags using (place_id)
order by place_id, tag_code, counted
