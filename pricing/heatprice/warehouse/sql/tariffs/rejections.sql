SELECT tariff, valid_from, run_id, rejected_by, rejected_at, reason, account
FROM stored_rejections;

COMMENT ON TABLE rejections IS 'Every rejection of a draft';
COMMENT ON COLUMN rejections.rejected_by IS 'Who rejected it';
COMMENT ON COLUMN rejections.rejected_at IS 'When it was rejected';
COMMENT ON COLUMN rejections.reason IS 'Why';
COMMENT ON COLUMN rejections.account IS 'The login under which it was given; NULL in older rows';
