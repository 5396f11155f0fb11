-- Brings each contract's readings together, wherever they stand in their file.
-- `contracts` has each id's number, and `named_readings` the readings as they were read.

-- A table, so that the join is done once and has the memory to itself.
CREATE TABLE readings AS
SELECT contract, if(contract IS NULL, name, NULL) AS stranger, named_readings.* EXCLUDE (name)
FROM named_readings
LEFT JOIN contracts USING (name);

DROP TABLE named_readings;

CREATE VIEW ordered_readings AS
SELECT * EXCLUDE (stranger) FROM readings
WHERE contract IS NOT NULL
ORDER BY contract, meter, day, position;

-- The ids that have readings but no contract, each with its first reading.
CREATE VIEW strangers AS
SELECT stranger, min(position) AS position FROM readings
WHERE stranger IS NOT NULL AND NOT is_faulty
GROUP BY stranger;

-- An id without what programs add or drop: capitals, signs, leading zeros and a float's `.0`.
CREATE MACRO bare(id) AS ltrim(regexp_replace(lower(id), '\.0$|[^\pL\pN]', '', 'g'), '0');

CREATE VIEW strangers_and_namesakes AS
SELECT stranger, position, name, contract
FROM strangers
LEFT JOIN contracts ON bare(stranger) = bare(name);
