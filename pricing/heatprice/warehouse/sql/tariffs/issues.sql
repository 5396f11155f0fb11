SELECT tariff, valid_from, run_id, issue_id, starts_on, vat_percent, unnest(files) AS file,
       unnest(sha256s) AS sha256, issued_at, replaces, origin, compares
FROM stored_issues;

COMMENT ON TABLE issues IS 'Every document that was issued for an approved run';
COMMENT ON COLUMN issues.issue_id IS 'Names the documents that were issued together';
COMMENT ON COLUMN issues.starts_on IS 'Their first day: valid_from, or that of a VAT change';
COMMENT ON COLUMN issues.vat_percent IS 'The VAT that they show';
COMMENT ON COLUMN issues.file IS 'The document''s name';
COMMENT ON COLUMN issues.sha256 IS 'Its file in issued/';
COMMENT ON COLUMN issues.issued_at IS 'When it was issued';
COMMENT ON COLUMN issues.replaces IS 'The issue that this one corrects or repeats; else NULL';
COMMENT ON COLUMN issues.origin IS
    'approval, vat change or new issue; in store format 1, kept files or written later';
COMMENT ON COLUMN issues.compares IS
    'Whether customers are shown the previous prices; NULL in older rows';
