-- The flag of a share of the spawners that is taken over the years with complete escapement.
-- macro (has_gaps, fish_counted, unexpanded_share)
case
    when has_gaps and fish_counted = 0 then 'escapement missing'
    when unexpanded_share > {{ TRACE }} then 'tags left out'
    when has_gaps then 'escapement partial'
end
