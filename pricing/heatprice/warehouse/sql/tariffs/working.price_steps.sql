SELECT run_id, tariff, valid_from, part, subject, band, contract, adjustment, steps
FROM derived_price_steps;

COMMENT ON TABLE working.price_steps IS 'Internal: the steps of each price';
