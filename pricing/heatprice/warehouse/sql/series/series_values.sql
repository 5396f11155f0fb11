SELECT series, period, period_start, base_year, value, quality, until, source, known_at, raw_sha256
FROM derived_values;

COMMENT ON TABLE series_values IS 'The newest value of each series, base year and period';
