-- The flag of a row that adds up others: all of theirs, and whether it spans several programs.
-- macro (flags, programs)
nullif(concat_ws(
    '; ',
    nullif(array_to_string(list_sort(list_distinct(string_split(array_to_string(flags, '; '), '; '))), '; '), ''),
    case when len(list_distinct(programs)) > 1 then 'pooled programs' end
), '')
