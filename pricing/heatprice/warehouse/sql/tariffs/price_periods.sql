WITH in_force AS (
    SELECT periods.* REPLACE (coalesce(own_vat, vat_percent) AS vat_percent),
           part, price, band, unit, net, period_gross[part] AS gross, to_cents, name, up_to_kw,
           bands_by, up_to
    FROM derived_prices JOIN derived_periods periods USING (run_id)
    WHERE contract IS NULL
)
SELECT tariff, price, band, valid_from, valid_until, unit, net, vat_percent, gross,
       net * to_cents AS net_ct_per_kwh, gross * to_cents AS gross_ct_per_kwh, status, flags, name,
       up_to_kw, bands_by, up_to, run_date, run_id
FROM in_force
ORDER BY tariff, valid_from, part;

COMMENT ON TABLE price_periods IS
    'Each price from and until, cut at VAT changes. Days whose run is waiting have no row.';
COMMENT ON COLUMN price_periods.valid_from IS 'First day: the run''s date, or that of a VAT change';
COMMENT ON COLUMN price_periods.valid_until IS 'Last day, included; NULL if nothing ends it';
COMMENT ON COLUMN price_periods.gross IS 'Net plus the VAT of these days';
COMMENT ON COLUMN price_periods.net_ct_per_kwh IS 'net in ct/kWh, for a price of energy; else NULL';
COMMENT ON COLUMN price_periods.gross_ct_per_kwh IS
    'gross in ct/kWh, for a price of energy; else NULL';
COMMENT ON COLUMN price_periods.name IS 'The price''s name on the sheet';
COMMENT ON COLUMN price_periods.run_date IS 'The run''s date: valid_from in prices';
