-- One row per release, with its program by default: a species, run, hatchery, stock, life history
-- and clip. An untagged group joins the tagged fish that are most like it.
-- materialized
with traits as (
    select traits.* replace (names.latest_name as stock)
    from staging.release_traits as traits
    inner join staging.stock_names as names
        on names.facility = traits.facility
        and names.species is not distinct from traits.species
        and names.run is not distinct from traits.run
        and names.stock is not distinct from traits.stock
),

tagged_clips as (
    select hash(species, facility, run, stock, life_history) as kind, clip, sum(tagged) as fish
    from traits
    where tagged > 0
    group by all
),

kinds as (
    select kind, list(coalesce(clip, '') order by fish desc, clip) as clips from tagged_clips group by kind
),

sorted as (
    select
        traits.*,
        if(clips is null or list_contains(clips, coalesce(clip, '')), clip, nullif(clips[1], '')) as program_clip,
        hash(species, facility, run, stock) as population,
        hash(species, facility, run, stock, life_history, program_clip) as number
    from traits
    left join kinds on kinds.kind = hash(species, facility, run, stock, life_history)
),

groups as (
    select
        number, species, facility, run, stock, life_history, program_clip, hatchery,
        coalesce(hatchery, stock, min(release_site)) as place,
        sum(tagged) > 0 as has_tags
    from sorted
    group by number, species, facility, run, stock, life_history, program_clip, hatchery
),

-- The stock is named only where the hatchery tags several, and not if it has the hatchery's name.
phrases as (
    select
        groups.*,
        coalesce(places.spoken, place) as spoken_place,
        coalesce(stocks.spoken, stock) as spoken_stock,
        concat_ws(' ', lower(run), if(species = 'Chinook', species, lower(species))) as fish,
        count(distinct coalesce(stock, '')) filter (has_tags) over hatchery_run > 1
            or (stock is not null and not coalesce(
                stock = min(stock) filter (has_tags) over hatchery_run,
                count(distinct stock) over hatchery_run = 1
            )) as names_stock,
        nullif(concat_ws(
            ' ', if(program_clip = 'mixed', 'partly clipped', program_clip), life_history || 's'
        ), '') as kind
    from groups
    left join staging.place_names as places on places.name = groups.place
    left join staging.place_names as stocks on stocks.name = groups.stock
    window hatchery_run as (partition by species, facility, run)
),

{% macro name(place, stock) -%}
    concat(
        coalesce(nullif(trim(concat_ws(' ', {{ place }}, fish)), ''), 'Tagged fish'),
        if(names_stock and {{ place }} is distinct from {{ stock }} and hatchery is not null, ' (' || coalesce({{ stock }}, 'unnamed') || ' stock)', null),
        ', ' || kind
    )
{%- endmacro %}

-- Two stocks, or two places, can be said alike. They then keep the names that the files give them.
named as (
    select
        number, species, facility, run, stock,
        {{ name('spoken_place', 'spoken_stock') }} as spoken,
        {{ name('spoken_place', 'stock') }} as half_spoken,
        case
            when count(*) over (partition by spoken) = 1 then spoken
            when count(*) over (partition by half_spoken) = 1 then half_spoken
            else {{ name('place', 'stock') }}
        end as written
    from phrases
),

numbered as (
    select number, concat(
        written, ' (' || nullif(row_number() over (partition by written order by species, facility, run, stock, number), 1) || ')'
    ) as program
    from named
)

select * exclude (number, program_clip) from sorted inner join numbered using (number)
