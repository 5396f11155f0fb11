SELECT withdrawn_at, withdrawn_by, reason, origin, series, raw_sha256, period, base_year, account
FROM stored_withdrawals;

COMMENT ON TABLE withdrawals IS 'Imports that were taken back, by file and series';
COMMENT ON COLUMN withdrawals.withdrawn_at IS 'When the import was withdrawn';
COMMENT ON COLUMN withdrawals.withdrawn_by IS 'Who withdrew it';
COMMENT ON COLUMN withdrawals.reason IS 'Why';
COMMENT ON COLUMN withdrawals.period IS 'The one period that was taken back; NULL for all of the series';
COMMENT ON COLUMN withdrawals.base_year IS 'The base year of that period''s value';
COMMENT ON COLUMN withdrawals.account IS 'The login of the system or of Airflow under which it was withdrawn';
