SELECT run_id, tariff, valid_from, name, status, in_prices, approved_by, approved_at, reason,
       vat_percent, flags, flag_notes, computed_at, heatprice_version, tariff_sha256,
       tariff_text, is_newest
FROM derived_runs;

COMMENT ON TABLE runs IS 'Every stored run, superseded ones included';
COMMENT ON COLUMN runs.name IS 'The tariff''s name';
COMMENT ON COLUMN runs.in_prices IS
    'Whether prices shows it. A draft off the calendar that would cut approved prices short is left out.';
COMMENT ON COLUMN runs.approved_by IS
    'Who approved it, even if it has been replaced or has lapsed since';
COMMENT ON COLUMN runs.reason IS 'Why it was run off the calendar; else NULL';
COMMENT ON COLUMN runs.flag_notes IS 'Each flag with its series and periods, one a line';
COMMENT ON COLUMN runs.computed_at IS 'When the run was first stored';
COMMENT ON COLUMN runs.heatprice_version IS 'The release that computed it';
COMMENT ON COLUMN runs.tariff_sha256 IS 'Hash of tariff_text';
COMMENT ON COLUMN runs.tariff_text IS 'The tariff file as it was then';
COMMENT ON COLUMN runs.is_newest IS
    'Whether this is the run of its date that was stored last, and is not discarded';
