SELECT tariff, valid_from, run_id, approved_by, approved_at, reason,
       nullif(array_to_string(accepted_flags, ', '), '') AS accepted_flags,
       coalesce(decisive, true) AS decisive
FROM stored_approvals;

COMMENT ON TABLE approvals IS
    'Every approval. The latest decisive one of a tariff and date stands.';
COMMENT ON COLUMN approvals.reason IS 'Why, as the approver gave it';
COMMENT ON COLUMN approvals.accepted_flags IS 'The kinds of flag that the approver acknowledged';
COMMENT ON COLUMN approvals.decisive IS
    'Whether the run came to stand by it; false for the first of two, and for one more than needed';
