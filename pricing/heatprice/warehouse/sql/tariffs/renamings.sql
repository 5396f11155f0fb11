SELECT tariff, former_id, renamed_by, renamed_at, account
FROM stored_renamings;

COMMENT ON TABLE renamings IS
    'Former ids of tariffs. All views show a tariff''s history under today''s id.';
COMMENT ON COLUMN renamings.former_id IS 'The id that it had';
COMMENT ON COLUMN renamings.renamed_by IS 'Who renamed it';
COMMENT ON COLUMN renamings.renamed_at IS 'When it was renamed';
COMMENT ON COLUMN renamings.account IS 'The login under which it was renamed; NULL in older rows';
