SELECT withdrawn_at, withdrawn_by, reason, origin, series, raw_sha256
FROM stored_withdrawals;

COMMENT ON TABLE withdrawals IS 'Imports that were taken back, by file and series';
COMMENT ON COLUMN withdrawals.withdrawn_at IS 'When the import was withdrawn';
COMMENT ON COLUMN withdrawals.withdrawn_by IS 'Who withdrew it';
COMMENT ON COLUMN withdrawals.reason IS 'Why';
