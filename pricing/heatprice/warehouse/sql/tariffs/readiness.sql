SELECT tariff, valid_from, state, series, period, base_year, expected_on, note
FROM derived_readiness
ORDER BY tariff, valid_from, series, period;

COMMENT ON TABLE readiness IS
    'Each run up to the next adjustment; a waiting run has a row for each lacking value';
COMMENT ON COLUMN readiness.valid_from IS 'The run''s date; NULL if the tariff''s files are broken';
COMMENT ON COLUMN readiness.state IS
    'stored, ready (to be stored by the next run), waiting or error';
COMMENT ON COLUMN readiness.base_year IS
    'The base year that the value is needed on, where that matters';
COMMENT ON COLUMN readiness.expected_on IS 'About when the value is published, where known';
COMMENT ON COLUMN readiness.note IS 'What to supply, or the error';
