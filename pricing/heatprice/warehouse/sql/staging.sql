-- What several tables are made from. It exists only while rows are written.

-- Memory that one table has needed goes back to the system before the next is written.
SET allocator_flush_threshold = '8MB';
SET allocator_bulk_deallocation_flush_threshold = '8MB';

SET VARIABLE changed_tariffs = (SELECT list(tariff) FROM derived_tariffs);

-- The runs of the changed tariffs, each as it was first stored, with its place in the schedule.
CREATE TEMP TABLE heads AS
SELECT stored_runs.* EXCLUDE (flags, flag_notes, flag_ids, workings),
       derived_runs.* EXCLUDE (run_id),
       stored_runs.flags AS flag_kinds,
       nullif(array_to_string(stored_runs.flags, ', '), '') AS flags
FROM stored_runs JOIN derived_runs USING (run_id)
QUALIFY row_number() OVER (PARTITION BY run_id ORDER BY computed_at) = 1;

-- Their prices. The store leaves bands_by and up_to empty for bands that go by load.
CREATE TEMP VIEW priced AS
SELECT run_id, tariff, valid_from, status, lapsed, in_prices, computed_at, flags,
       own_vat, coalesce(own_vat, heads.vat_percent) AS vat_percent,
       part, contract, contract_start, price, band, prices.name, unit, adjustment,
       formula_net, net, gross, up_to_kw, coalesce(up_to, up_to_kw) AS up_to,
       coalesce(bands_by, CASE WHEN up_to_kw IS NOT NULL OR band > 1 THEN 'kW' END) AS bands_by
FROM stored_run_prices prices JOIN heads USING (run_id)
LEFT JOIN derived_own_vat USING (run_id, price);

-- The ids of their inputs and index steps, which other tariffs may share.
CREATE TEMP VIEW shared_ids AS
SELECT inputs_id FROM derived_inputs UNION SELECT id FROM derived_index_steps;

-- Computed figures can be of any size, so they arrive as text, in units of their last place.
CREATE TEMP MACRO hundredths(units) AS units::DECIMAL(36, 0) * 0.01;
CREATE TEMP MACRO eighth_places(units) AS try_cast(units AS DECIMAL(30, 0)) * 0.00000001;
