WITH in_force AS (
    SELECT priced.* EXCLUDE (valid_from, vat_percent, gross), priced.valid_from AS run_date,
           first_day AS valid_from, last_day AS valid_until,
           coalesce(own_vat, derived_periods.vat_percent) AS vat_percent,
           coalesce(period_gross, gross) AS gross
    FROM priced
    JOIN derived_periods USING (run_id)
    LEFT JOIN derived_period_gross USING (run_id, first_day, price, band)
    WHERE contract IS NULL
)
SELECT tariff, price, band, valid_from, valid_until, unit, net, vat_percent, gross,
       net * to_cents AS net_ct_per_kwh, gross * to_cents AS gross_ct_per_kwh, status, flags, name,
       up_to_kw, bands_by, up_to, run_date, run_id
FROM in_force LEFT JOIN derived_cents USING (unit)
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
