SELECT series, period, period_start, base_year, value, factor, published_value, published_base_year,
       quality, link
FROM derived_chained;

COMMENT ON TABLE series_chained IS
    'One long series on each base year, linked in January of the newer base';
COMMENT ON COLUMN series_chained.value IS 'published_value times factor, to eight places';
COMMENT ON COLUMN series_chained.factor IS
    'From the published base year to base_year; 1 where they are the same';
COMMENT ON COLUMN series_chained.published_value IS 'The value as published';
COMMENT ON COLUMN series_chained.published_base_year IS 'The base year that it was published on';
COMMENT ON COLUMN series_chained.link IS 'How the factor was found';
