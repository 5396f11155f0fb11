-- What the tariffs' queries share. It lasts only while rows are written.

SET write_buffer_row_group_count = 1;
-- Memory that one table has needed goes back to the system before the next is written.
SET allocator_flush_threshold = '8MB';
SET allocator_bulk_deallocation_flush_threshold = '8MB';

SET VARIABLE changed_tariffs = (SELECT list(tariff) FROM derived_tariffs);

-- The ids of their inputs and index steps, which other tariffs may share.
CREATE TEMP VIEW shared_ids AS
SELECT inputs_id FROM derived_inputs UNION SELECT id FROM derived_index_steps;

-- Computed figures can be of any size, so they arrive as text, in units of their last place.
CREATE TEMP MACRO hundredths(units) AS units::DECIMAL(36, 0) * 0.01;
CREATE TEMP MACRO eighth_places(units) AS try_cast(units AS DECIMAL(30, 0)) * 0.00000001;
