-- Several runs may hold the base price of a contract that starts after them. The latest counts.
WITH dated AS (
    SELECT *, valid_from AS run_date, greatest(valid_from, contract_start) AS first_day
    FROM derived_prices
    WHERE in_prices AND contract IS NOT NULL
)
SELECT tariff, contract, first_day AS valid_from, price, unit, net,
       coalesce(contract_gross, gross) AS gross, status, run_id, contract_start, adjustment, flags,
       lapsed
FROM dated
QUALIFY run_date = max(run_date) OVER (PARTITION BY tariff, contract, price, first_day)
ORDER BY tariff, run_date, part;

COMMENT ON TABLE contract_prices IS 'The per-contract prices of the runs in prices';
COMMENT ON COLUMN contract_prices.valid_from IS
    'The run''s date, or contract_start if that is later';
