SELECT tariff, valid_from, run_id, approved_by, approved_at, reason,
       nullif(array_to_string(accepted_flags, ', '), '') AS accepted_flags,
       coalesce(decisive, true) AS decisive, account, required,
       coalesce(automatic, false) AS automatic,
       nullif(array_to_string(accepted_doubts, chr(10)), '') AS accepted_doubts,
       customer_reason, new_issue
FROM stored_approvals;

COMMENT ON TABLE approvals IS
    'Every approval. The latest decisive one of a tariff and date stands.';
COMMENT ON COLUMN approvals.reason IS 'Why, as the approver gave it';
COMMENT ON COLUMN approvals.accepted_flags IS 'The kinds of flag that the approver acknowledged';
COMMENT ON COLUMN approvals.decisive IS
    'Whether the run came to stand by it; false for the first of two, and for one more than needed';
COMMENT ON COLUMN approvals.account IS
    'The login of the system or of Airflow under which it was given; NULL in older rows';
COMMENT ON COLUMN approvals.required IS 'How many people had to approve then; NULL in older rows';
COMMENT ON COLUMN approvals.accepted_doubts IS
    'Each doubt that it accepts, one a line: its name, then its figures';
COMMENT ON COLUMN approvals.automatic IS 'Whether the scheduled run gave it, and no person';
COMMENT ON COLUMN approvals.customer_reason IS 'The reason that the documents give; else NULL';
COMMENT ON COLUMN approvals.new_issue IS
    'Where it approves a new issue of unchanged prices: a hash of the documents; else NULL';
