SELECT tariff, valid_from, run_id, discarded_at, revoked_by, reason, account
FROM stored_discards;

COMMENT ON TABLE discards IS 'Drafts that were discarded, and approvals that were revoked';
COMMENT ON COLUMN discards.discarded_at IS 'When the run was taken out';
COMMENT ON COLUMN discards.revoked_by IS 'Who revoked its approval; NULL for a draft';
COMMENT ON COLUMN discards.reason IS 'Why';
COMMENT ON COLUMN discards.account IS
    'The login under which a person took it out; NULL if heatprice did, and in older rows';
