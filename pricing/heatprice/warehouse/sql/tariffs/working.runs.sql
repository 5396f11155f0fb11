-- The VAT rate comes last. So no list is empty: DuckDB 1.0 cannot read a column of empty lists.
SELECT run_id, tariff, valid_from, list_append(working_ids, vat_id) AS working_ids
FROM heads;

COMMENT ON TABLE working.runs IS
    'Internal: the ids of each run''s workings, whose parts name rows in working.inputs and working.index_steps';
