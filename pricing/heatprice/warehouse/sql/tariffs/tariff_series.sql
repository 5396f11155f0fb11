SELECT tariff, price, name, series, role, weight, window_text, window_months, lag_months, base,
       base_year, stand_in, through, valid_from, valid_until, delivery_text
FROM derived_tariff_series;

COMMENT ON TABLE tariff_series IS
    'Which tariff uses which series in which price, by today''s files, with one set of rows for each version';
COMMENT ON COLUMN tariff_series.name IS 'The index, as the formula calls it';
COMMENT ON COLUMN tariff_series.series IS
    'Catalogue id; NULL for an index that has only sheet values';
COMMENT ON COLUMN tariff_series.role IS 'fuel or market, where the tariff gives the index one';
COMMENT ON COLUMN tariff_series.weight IS
    'Its part of the price at base values, such as 0.44, for band 1; NULL unless it stands in a ratio';
COMMENT ON COLUMN tariff_series.window_text IS 'The window as the tariff file gives it';
COMMENT ON COLUMN tariff_series.window_months IS
    'How many months are averaged; NULL if that differs by adjustment month';
COMMENT ON COLUMN tariff_series.lag_months IS
    'Months between the window''s end and the adjustment; negative if it ends later, NULL if that differs by adjustment month';
COMMENT ON COLUMN tariff_series.base IS 'The base value, where the file gives a figure';
COMMENT ON COLUMN tariff_series.stand_in IS 'The series that fills its gaps';
COMMENT ON COLUMN tariff_series.through IS
    'The other price that brings the index in; NULL if the price''s own formula names it';
COMMENT ON COLUMN tariff_series.valid_from IS 'First day of the tariff''s version';
COMMENT ON COLUMN tariff_series.valid_until IS
    'Last day of the tariff''s version; NULL if it has none';
COMMENT ON COLUMN tariff_series.delivery_text IS
    'The delivery period of a future, as the tariff file gives it';
