SELECT run_id, tariff, valid_from, (part + len(working_ids))::INTEGER AS part, price AS subject, band,
       contract, adjustment, wording, steps.workings, exacts
FROM derived_price_steps steps
JOIN stored_run_prices USING (run_id, part)
JOIN heads USING (run_id);

COMMENT ON TABLE working.price_steps IS 'Internal: the figures of each price''s steps';
