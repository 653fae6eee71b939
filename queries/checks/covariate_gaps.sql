-- Covariates of cwtkit.toml whose windows have days with no value.
with monthly_by_day as (
    select covariate from staging.covariate_series
    inner join staging.series_periods using (series)
    where monthly and first_month is null
),

windows as (
    select windows.*, tagged, case
        when lacks is not null then lacks
        when covariate in (from monthly_by_day) and (value is null or days_found < days) then 'monthly'
        when value is null then 'missing'
        when days_found < days then 'partial'
    end as gap
    from covariate_windows as windows
    inner join releases using (tag_code)
    left join staging.covariate_spans using (tag_code, covariate)
    where tagged > 0
),

gaps as (
    select
        covariate,
        gap,
        count(*) as records,
        array_to_string(list(tag_code order by days_found / days, tag_code)[:5], ', ')
            || if(records > 5, ' and others', '') as examples,
        first(days_found order by days_found / days, tag_code) as fewest,
        first(days order by days_found / days, tag_code) as window_days,
        sum(tagged)::bigint as fish,
        sum(tagged) / sum(sum(tagged)) over (partition by covariate) as share
    from windows
    group by covariate, gap
)

select
    if(gap = 'partial', 'note', 'warning') as severity,
    'Covariate ' || covariate as subject,
    case gap
        when 'release day' then format(
            'No value for {:,} release(s) whose day is not known: {}. Give the day in a file of release details.',
            records, examples
        )
        when 'year' then format(
            'No value for {:,} release(s) whose year is not known: {}. Give brood_year and release_year in a file of release details.',
            records, examples
        )
        when 'recoveries' then format(
            'No value for {:,} release(s) whose group has no recovery to date the window by: {}. They may be the worst survivors, so try a fixed window too.',
            records, examples
        )
        when 'recovery days' then format(
            'No value for {:,} release(s) whose group has recoveries with no day: {}. Give each a recovery_date, or use a fixed window.',
            records, examples
        )
        when 'order' then format(
            'No value for {:,} release(s) whose window ends before it starts, or whose group has a recovery dated before release: {}. Check the dates.',
            records, examples
        )
        when 'monthly' then format(
            'A monthly series cannot fill the window of days of {:,} release(s): {}. Give a window of months, such as months = [5, 9].',
            records, examples
        )
        when 'missing' then format(
            'No value for {:,} release(s) with too few days in the series: {}. Load the missing days or, unless it is a sum, lower min_coverage.',
            records, examples
        )
        else format(
            'Taken from part of the window, as few as {} of {} days, for {:,} release(s): {}.',
            fewest, window_days, records, examples
        )
    end as finding,
    records,
    format('They hold {:,} tagged fish, {:.1f}% of all.', fish, 100 * share) as impact,
    share
from gaps
where gap is not null
