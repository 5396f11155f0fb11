SELECT tariff, valid_from, price, band, unit, formula_net, net, gross, status, run_id, name,
       up_to_kw, adjustment, coalesce(own_vat, vat_on_heat) AS vat_percent, flags, lapsed, bands_by,
       up_to
FROM derived_prices
WHERE in_prices AND contract IS NULL;

COMMENT ON TABLE prices IS
    'The prices of each tariff and date: those of the approved run, else of the newest';
COMMENT ON COLUMN prices.name IS 'The price''s name on the sheet';
