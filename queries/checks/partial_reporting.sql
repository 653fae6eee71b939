-- Run years whose escapement or catch looks incomplete, or in which fisheries are taken to have been
-- closed, as program_years has them. A stock's years in a row are one finding, and after the twenty
-- largest the rest are one too.
with years as (
    select
        concat_ws(' ', coalesce(hatchery, stock), lower(run), species) as fish,
        years.*,
        programs.tagged / count(*) over (partition by program) / (select sum(tagged) from releases) as weight
    from standard.program_years as years
    inner join staging.program_traits using (program)
    inner join (select program, sum(tagged) as tagged from staging.program_releases group by program) as programs
        using (program)
),

doubts as (
    select fish, run_year, 'escapement' as kind, escapement_status as status, escapement_evidence as why, awaited, weight, observed
    from years where escapement_status <> 'complete'
    union all
    select fish, run_year, if(closure, 'closure', 'catch'), catch_status, catch_evidence, awaited, weight, observed
    from years where catch_status <> 'complete' or closure
),

spells as (
    select
        fish,
        kind,
        min(run_year) || if(max(run_year) > min(run_year), ' to ' || max(run_year), '') as span,
        if(bool_and(status = 'missing'), 'missing', 'incomplete') as looks,
        first(why order by weight desc, run_year desc, why) as why,
        first(run_year order by weight desc, run_year desc, why) as example_year,
        count(distinct run_year) as run_years,
        bool_or(awaited) as awaited,
        sum(weight) as share
    from (select *, run_year - dense_rank() over (partition by fish, kind order by run_year) as spell from doubts)
    group by fish, kind, spell
),

-- Papers often give catch alone, or escapement alone, on purpose.
weighed as (
    select
        spells.*,
        kind = 'closure' or not from_rmis as is_minor,
        least(row_number() over (partition by is_minor order by round(share, 9) desc, fish, span, kind), case when not from_rmis then 1 when is_minor then 4 else 21 end) as place
    from spells, (select bool_or(from_rmis) as from_rmis from staging.reporting)
)

select
    if(is_minor, 'note', 'warning') as severity,
    if(count(*) = 1, concat_ws(', ', nullif(min(fish), ''), min(span)), format('{:,} spells of years', count(*))) as subject,
    case
        when count(*) > 1 then 'Their catch or escapement looks incomplete, or fisheries were closed: the view program_years says which.'
        else concat_ws(
            ' ',
            if(min(kind) = 'closure', 'Catch is unusually low', format('The {} looks {}', min(kind), min(looks)))
                || if(min(run_years) > 1, format(', as in {}.', min(example_year)), '.'),
            min(why),
            if(bool_or(awaited and kind <> 'closure'), 'It may not be fully reported yet: download it again later.', null)
        )
    end as finding,
    sum(run_years)::bigint as records,
    format(
        'About {:.1f}% of all tagged fish return in these years. {}',
        100 * least(sum(share), 1),
        if(bool_and(kind = 'closure'), 'They count as complete.', 'Figures that rest on incomplete ones are flagged.')
    ) as impact,
    least(sum(share), 1) as share
from weighed
group by is_minor, place
