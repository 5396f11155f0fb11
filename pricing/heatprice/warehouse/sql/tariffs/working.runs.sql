SELECT run_id, tariff, valid_from, working_ids, vat_id
FROM heads;

COMMENT ON TABLE working.runs IS
    'Internal: the ids of each run''s workings, whose parts name rows in working.inputs and working.index_steps';
