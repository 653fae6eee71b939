-- Recoveries sorted into ages and fisheries: a row for each release, stratum and expansion.
-- Without a `source` of records they come from the much smaller totals, which have no strata.
{% set spawner = "recovery_type in ('escapement', 'inland')" %}
{% macro holds(condition) %}coalesce(({{ condition or "false" }}
)::boolean, false){% endmacro %}
with classified as (
    select
        *,
        (case
            when {{ spawner }} and {{ holds(settings.strays) }} then {{ strayed }}
            when {{ spawner }} then {{ escaped }}
            {% for fishery in fisheries %} when ({{ fishery.where }}
            ) then {{ loop.index0 }} {% endfor %}
        end)::smallint as fishery_number,
        case
            when {{ spawner }} then true
            {% for fishery in fisheries %}{% if fishery.terminal is not none %}
            when fishery_number = {{ loop.index0 }} then {{ fishery.terminal }}
            {% endif %}{% endfor %}
            else _terminal
        end as mature
{% if source %},
        coalesce(case when {{ holds(settings.count_as_one) }} then observed end, estimated) as _fish,
        coalesce(_fish > 0 and not coalesce(observed, 0) > 0, false) as _uncounted,
        coalesce(sampling_fraction, {{ settings.errors.assumed_fraction }}) as _fraction,
        case when _uncounted then _fish * _fraction else observed end as _tags,
        {{ holds(settings.exclude) }} as _excluded,
        {{ holds(settings.incidental) }} and not {{ spawner }} as _incidental
    from ({{ source }})
{% else %}
    from (select *, terminal as _terminal from standard.site_totals)
    semi join codes using (tag_code)
{% endif %}
)

select
    codes.code,
{% if source %}
    (case
        when not mature then _age_at_sea
        {% for fishery in fisheries %}{% if fishery.next_run_from %}
        when fishery_number = {{ loop.index0 }} and month >= {{ fishery.next_run_from }}
            and coalesce(year(recovery_date) <= run_year, true) then _run_age + 1
        {% endif %}{% endfor %}
        else _run_age
    end)::integer as age,
{% else %}
    age::integer as age,
{% endif %}
    run_year, fishery_number, mature,
    recovery_type in ('juvenile', 'salvage') as juvenile,
    recovery_type = 'inland' as inland,
{% if source %}
    coalesce(_at_home, false) as at_home,
    _excluded as excluded, _incidental as incidental, _uncounted as uncounted,
    _uncounted and sampling_fraction is null as assumed,
    hash(stratum) as stratum,
    round(_fish / nullif(_tags, 0), 9) as expansion,
    {% for name in supplied %} "lookup.{{ name }}"::double as {{ name }}, {% endfor %}
    {% if settings.step == "month" %} month, {% endif %}
    {% if "size_limit" in supplied %} coalesce(gear = 'Sport', false) as sport, {% endif %}
    count(*) as records,
    coalesce(sum(_fish), 0) as estimated,
    coalesce(sum(observed) filter (_fish is null), 0) as unexpanded,
    coalesce(sum(_tags) filter (_fish is not null), 0) as tags,
    coalesce(sum(_fish * greatest(_fish / nullif(_tags, 0) - 1, 0)), 0) as variance
{% else %}
    false as at_home,  -- It matters only with a condition on strays.
    false as excluded, false as incidental, false as uncounted, false as assumed,
    sum(records)::bigint as records,
    coalesce(sum(estimated), 0) as estimated,
    coalesce(sum(unexpanded), 0) as unexpanded,
    coalesce(sum(observed) - coalesce(sum(unexpanded), 0), 0) as tags,
    sum(variance) as variance
{% endif %}
from classified join codes using (tag_code)
group by all
order by all  -- Seeded draws follow this order.
