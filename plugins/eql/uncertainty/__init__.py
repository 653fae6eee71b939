"""The default intervals, which allow for the ridge and for rows that are not independent."""
